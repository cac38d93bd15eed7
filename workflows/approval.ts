import { condition, defineSignal, setHandler, upsertMemo } from '@temporalio/workflow';

/** Promotes the challenger that a retraining waits with. Its optional note goes into the reason. */
export const approveSignal = defineSignal<[note?: string]>('approve');
/** Holds that challenger back. */
export const rejectSignal = defineSignal<[note?: string]>('reject');

export interface Answer {
  approved: boolean;
  note?: string;
}

/** Takes a person's answer, but only while it is asked for: a reset repeats old signals, which were about another model. */
export class Approval {
  private answer?: Answer;

  constructor() {
    const hear = (approved: boolean) => (note?: unknown) => {
      this.answer ??= { approved, note: typeof note === 'string' ? note.slice(0, 300) : undefined };
    };
    setHandler(approveSignal, hear(true), { description: 'Promote the challenger that is waiting' });
    setHandler(rejectSignal, hear(false), { description: 'Hold the challenger that is waiting' });
  }

  /** Gives undefined if nobody answers in time. The memo tells commands that the run waits, with no need of a worker. */
  async ask(reason: string, timeoutMs: number, announce: () => Promise<void>): Promise<Answer | undefined> {
    this.answer = undefined;
    upsertMemo({ waiting: reason });
    await announce();
    await condition(() => this.answer !== undefined, timeoutMs, { summary: 'Wait for the signal approve or reject' });
    upsertMemo({ waiting: null });
    return this.answer;
  }
}

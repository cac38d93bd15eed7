import { condition, defineSignal, setHandler, upsertMemo, workflowInfo } from '@temporalio/workflow';
import type { Signed, SignedAnswer } from '../src/contracts/signatures.js';
import { hasPatch } from './patches.js';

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
  private question?: string;

  /** A run whose input is signed takes only a signed answer. */
  constructor({ signature }: Signed) {
    const hear = (answer: SignedAnswer['answer']) => (typed?: unknown, signed?: Partial<SignedAnswer> | null) => {
      // A run from before there were signatures may have had its answer by then.
      const needsSignature = signature?.includes(':') || (hasPatch('signedAnswers') && signature !== undefined);
      const isForThis = signed?.workflowId === workflowInfo().workflowId && signed.question === this.question;
      if (needsSignature && !(isForThis && signed.answer === answer)) return;
      const note = signed?.note ?? typed;
      this.answer ??= {
        approved: answer === 'approve',
        note: typeof note === 'string' ? note.slice(0, 300) : undefined,
      };
    };
    setHandler(approveSignal, hear('approve'), { description: 'Promote the challenger that is waiting' });
    setHandler(rejectSignal, hear('reject'), { description: 'Hold the challenger that is waiting' });
  }

  /** Gives undefined if nobody answers in time. The memo tells commands that the run waits, with no need of a worker. */
  async ask(reason: string, timeoutMs: number, announce: () => Promise<void>): Promise<Answer | undefined> {
    this.answer = undefined;
    this.question = reason;
    upsertMemo({ waiting: reason });
    await announce();
    await condition(() => this.answer !== undefined, timeoutMs, { summary: 'Wait for the signal approve or reject' });
    upsertMemo({ waiting: null });
    return this.answer;
  }
}

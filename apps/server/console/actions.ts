// What a person can do in the console. Each action first says what it would do, and is done only once that is confirmed.
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError, messageOf } from '../../../src/base/errors.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { outcomeOf } from '../../../src/contracts/events.js';
import { Registry } from '../../../src/registry/registry.js';
import { followRun } from '../../control/follow.js';
import { isServed } from '../../control/pollers.js';
import { modelOf } from '../../control/schedule.js';
import { Schedules } from '../../control/schedules.js';
import { answerRun, findRun } from '../../control/steer.js';
import { requireRun } from './pages/runs.js';
import { pathTo, type Visit } from './parts.js';

/** How long an answer waits for its run, so that the next page can show what came of it. */
const PATIENCE_MS = 3000;

export interface Proposal {
  question: string;
  consequence: string;
  /** On the button. */
  verb: string;
  /** The page that it was asked from, and that it ends on. */
  back: string;
  takesNote?: boolean;
  /** What the question took for granted. If that has changed by the answer, nothing is done. */
  premise: string;
  /** Gives what to tell the person. */
  perform(note?: string): Promise<string>;
}

type Action = (visit: Visit, subject: string) => Promise<Proposal>;

const answer =
  (verb: 'approve' | 'reject'): Action =>
  async (visit, id) => {
    const { control } = visit;
    const { name, result } = await requireRun(visit, id);
    if (outcomeOf(result) !== 'waiting' || !result.promotion)
      throw new UsageError(`The run "${id}" is not waiting for approval.`);
    const [label, fate] = verb === 'approve' ? ['Approve', 'goes live'] : ['Reject', 'is held back'];
    return {
      question: `${label} version ${result.model?.version} of ${name}?`,
      consequence: `${result.promotion.reason} If you ${verb} it, it ${fate}.`,
      verb: label,
      back: pathTo(['runs', id]),
      takesNote: true,
      premise: result.runId,
      async perform(note) {
        const run = await answerRun(control, id, verb, note);
        // As the command does, it sees the run to its end where no worker would.
        const worker = control.host.isEmbedded && (await findRun(control, id)).isPortable ? 'spare' : 'none';
        const ended = followRun(control, run, { worker }).catch((error: unknown) =>
          control.emit({ type: 'warning', message: messageOf(error) }),
        );
        await Promise.race([ended, sleep(PATIENCE_MS, undefined, { ref: false })]);
        return `Your answer has reached the run: the challenger ${fate}.`;
      },
    };
  };

const promote: Action = async ({ store, query }, name) => {
  const registry = new Registry(store);
  const { version } = await registry.resolve(name, query.version ?? '');
  const live = await registry.liveNumber(name);
  const isOlder = live !== undefined && version < live;
  return {
    question: `Make version ${version} of ${name} live?`,
    consequence: `Scoring and serving will use it${live ? ` in place of version ${live}` : ''}, whatever the gate has said.${isOlder ? ' It is older, so this counts as a rollback.' : ''}`,
    verb: 'Promote',
    back: pathTo(['models', name]),
    takesNote: true,
    premise: String(live),
    perform: async (reason) => `Version ${(await registry.promote(name, version, { reason })).version} is live.`,
  };
};

const rollback: Action = async ({ store }, name) => {
  const registry = new Registry(store);
  const { version, previous } = await registry.planRollback(name);
  return {
    question: `Roll ${name} back to version ${version}?`,
    consequence: `It takes the place of version ${previous}. Retraining then holds any model with the code and config of version ${previous}, until you promote one by hand.`,
    verb: 'Roll back',
    back: pathTo(['models', name]),
    takesNote: true,
    premise: `${previous} ${version}`,
    perform: async (reason) => `Version ${(await registry.rollback(name, { reason })).version} is live again.`,
  };
};

const SCHEDULE_WORDS = {
  pause: ['Pause', 'Its ticks are dropped until you resume it.', 'is paused'],
  resume: ['Resume', 'It goes on with its next tick.', 'runs again'],
  trigger: ['Trigger', 'It runs now, or as soon as its open run has ended.', 'was triggered'],
};

const change =
  (verb: keyof typeof SCHEDULE_WORDS): Action =>
  async ({ control }, id) => {
    const schedules = new Schedules(control);
    const schedule = await schedules.describe(id);
    const [label, consequence, done] = SCHEDULE_WORDS[verb];
    return {
      question: `${label} the schedule ${id}?`,
      consequence: `Its task is ${schedule.task}, for ${modelOf(schedule)}. ${consequence}`,
      verb: label,
      back: '/schedules',
      premise: schedule.task,
      async perform() {
        await schedules[verb](id);
        const lacksWorker = verb !== 'pause' && !(await isServed(control, taskQueueOf(schedule.input.recipe)));
        return `The schedule ${id} ${done}.${lacksWorker ? ' Its runs wait for a worker: start "braise dev".' : ''}`;
      },
    };
  };

/** By their routes. */
export const ACTIONS: Record<string, Action> = {
  '/runs/:subject/approve': answer('approve'),
  '/runs/:subject/reject': answer('reject'),
  '/models/:subject/promote': promote,
  '/models/:subject/rollback': rollback,
  '/schedules/:subject/pause': change('pause'),
  '/schedules/:subject/resume': change('resume'),
  '/schedules/:subject/trigger': change('trigger'),
};

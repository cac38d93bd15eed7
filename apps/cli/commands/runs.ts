// The commands that act on a run through Temporal.
import { messageOf } from '../../../src/base/errors.js';
import { RunLog } from '../../../src/registry/runs.js';
import { Store } from '../../../src/store/store.js';
import type { Host } from '../../../workers/host.js';
import { isDeadIdentity } from '../../../workers/presence.js';
import { replayHistories } from '../../../workers/worker.js';
import { attend } from '../../control/follow.js';
import { HeldJob } from '../../control/jobs.js';
import { Runs, isOpen } from '../../control/runs.js';
import { withHost } from '../hosting.js';
import { print, printJson, say } from '../output/print.js';
import { conduct, type WaitFlags } from './tasks.js';

async function find(host: Host, workflowId: string): Promise<{ runs: Runs; taskQueue: string; open: boolean }> {
  const runs = new Runs((await host.engine()).client);
  const description = await runs.require(workflowId);
  return { runs, taskQueue: description.executionConfig!.taskQueue!.name!, open: isOpen(description) };
}

export function watch(workflowId: string, flags: WaitFlags): Promise<number> {
  return conduct(flags, async (host) => ({ workflowId, taskQueue: (await find(host, workflowId)).taskQueue }));
}

export function reset(workflowId: string, flags: WaitFlags & { from: string }): Promise<number> {
  return conduct(flags, async (host) => {
    const { runs, taskQueue } = await find(host, workflowId);
    await runs.reset(workflowId, flags.from);
    say(`Reset ${workflowId} to ${flags.from}`);
    return { workflowId, taskQueue };
  });
}

export function answer(
  verb: 'approve' | 'reject',
  workflowId: string,
  flags: WaitFlags & { note?: string },
): Promise<number> {
  return conduct(flags, async (host) => {
    const { runs, taskQueue } = await find(host, workflowId);
    await runs.answer(workflowId, verb, flags.note);
    return { workflowId, taskQueue, answered: true };
  });
}

export function cancel(workflowId: string, flags: WaitFlags): Promise<number> {
  return withHost(flags, async (host) => {
    const { runs, taskQueue, open } = await find(host, workflowId);
    if (open) await runs.cancel(workflowId);
    // A run needs a worker even to end.
    const worker = open && !(await runs.hasWorker(taskQueue, (identity) => isDeadIdentity(host.home, identity)));
    if (worker) await runs.forgetWorker(workflowId);
    const result = await attend(host, runs, undefined, { workflowId, taskQueue, worker });
    for (const job of HeldJob.interrupted(host.home, (note) => note.workflowId === workflowId)) job.close();
    if (flags.json) printJson(result);
    else
      print(
        open && result.status === 'cancelled'
          ? `Cancelled ${workflowId}`
          : `${workflowId} had ended already, as ${result.status}.`,
      );
    return 0;
  });
}

/** Without an ID, checks every run of this store that Temporal still has. */
export function replay(workflowId: string | undefined, flags: WaitFlags): Promise<number> {
  return withHost(flags, async (host) => {
    const runs = new Runs((await host.engine()).client);
    const ids = workflowId
      ? [workflowId]
      : (await new RunLog(Store.of(host.home)).list()).map(({ result }) => result.workflowId);
    if (workflowId) await runs.require(workflowId);
    const histories = async function* () {
      for (const id of ids) {
        if (await runs.describe(id))
          for (const { history } of await runs.histories(id)) yield { workflowId: id, history };
      }
    };
    const outcomes: { workflowId: string; runId: string; error?: string }[] = [];
    for await (const { error, ...run } of replayHistories(histories())) {
      outcomes.push({ ...run, error: error && messageOf(error) });
      if (!flags.json)
        print(error ? `✗ ${run.workflowId} does not replay: ${error.message}` : `✓ ${run.workflowId} replays`);
    }
    const failed = outcomes.some(({ error }) => error);
    if (flags.json) printJson({ status: failed ? 'failed' : 'completed', histories: outcomes });
    else if (outcomes.length === 0) say('No runs yet.');
    return failed ? 1 : 0;
  });
}

// The commands that act on a run through Temporal.
import { messageOf } from '../../../src/base/errors.js';
import { followRun } from '../../control/follow.js';
import { answerRun, cancelRun, findRun, forgetInterrupted, replayRuns, resetRun } from '../../control/steer.js';
import { whichRun, whichWaitingRun } from '../../control/which-run.js';
import { withControl } from '../hosting.js';
import { print, printJson, say } from '../output/print.js';
import { waitForRun, type WaitFlags } from '../wait.js';

export function watch(word: string, flags: WaitFlags): Promise<number> {
  return waitForRun(flags, async (control) => {
    const workflowId = await whichRun(control, word);
    if (workflowId !== word) say(`Following ${workflowId}`);
    return findRun(control, workflowId);
  });
}

export function reset(word: string, flags: WaitFlags & { from: string }): Promise<number> {
  return waitForRun(flags, async (control) => {
    const workflowId = await whichRun(control, word);
    const run = await resetRun(control, workflowId, flags.from);
    say(`Reset ${workflowId} to ${flags.from}`);
    return run;
  });
}

export function answer(
  verb: 'approve' | 'reject',
  word: string,
  flags: WaitFlags & { note?: string },
): Promise<number> {
  return waitForRun(flags, async (control) => ({
    ...(await answerRun(control, await whichWaitingRun(control, word), verb, flags.note)),
    isAnswered: true,
  }));
}

export function cancel(word: string, flags: WaitFlags): Promise<number> {
  return withControl(flags, async (control) => {
    const workflowId = await whichRun(control, word);
    const run = await cancelRun(control, workflowId);
    const result = await followRun(control, run, { worker: run.lacksWorker ? 'here' : 'none' });
    forgetInterrupted(control, workflowId);
    if (flags.json) printJson(result);
    else if (run.isOpen && result.status === 'cancelled') print(`Cancelled ${workflowId}`);
    else print(`${workflowId} had ended already, as ${result.status}.`);
    return 0;
  });
}

export function replay(word: string | undefined, flags: WaitFlags): Promise<number> {
  return withControl(flags, async (control) => {
    const workflowId = word && (await whichRun(control, word));
    const outcomes: { workflowId: string; runId: string; error?: string }[] = [];
    for await (const { error, ...run } of replayRuns(control, workflowId)) {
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

import type { RunResult } from '../../src/contracts/runs.js';
import type { ClusterOptions } from '../../workers/engine.js';
import type { Control, RunHandle } from '../control/control.js';
import { followRun, openResult, tellIfUnserved } from '../control/follow.js';
import { Interrupted, withControl } from './hosting.js';
import { BRAISE, printJson, say, shellWord } from './output/print.js';
import { ProgressView } from './output/progress-view.js';
import { reportResult } from './output/result.js';

export interface WaitFlags extends ClusterOptions {
  worker?: boolean;
  detach?: boolean;
  json?: boolean;
}

function tellInterrupted(result: RunResult, { job }: RunHandle, isServed: boolean, json = false): void {
  const id = shellWord(result.workflowId);
  const fate = isServed ? `"${BRAISE} dev" goes on with it` : `"${BRAISE} dev" or a worker would finish it`;
  say(`\nInterrupted. The run ${id} is kept: ${fate}, and a model that it makes may go live.`);
  say(job ? '  To continue it, run the same command again.' : `  To follow it:  ${BRAISE} runs watch ${id}`);
  say(`  To cancel it:  ${BRAISE} runs cancel ${id}`);
  if (json) printJson(result);
}

/** Lets `begin` start or find a run, then waits for it as the flags say, and gives the exit code. */
export async function waitForRun(
  flags: WaitFlags,
  begin: (control: Control) => Promise<RunHandle & { isAnswered?: boolean }>,
): Promise<number> {
  let open: { result: RunResult; run: RunHandle; control: Control } | undefined;
  let view: ProgressView | undefined;
  try {
    return await withControl(flags, async (control) => {
      const run = await begin(control);
      const { workflowId } = run;
      view = new ProgressView(control.home.logOf(workflowId), run.isAnswered ? undefined : workflowId);
      let result = await openResult(control, run);
      open = { result, run, control };
      if (flags.detach) await tellIfUnserved(control, run);
      else {
        const worker = flags.worker ? 'here' : 'none';
        result = await followRun(control, run, { worker, onProgress: (progress) => view?.update(progress) });
      }
      view.stop();
      open = undefined;
      const { ui } = await control.host.engine();
      const exitCode = reportResult(result, { json: flags.json, ui, uiIsUp: control.host.isDevServing });
      run.job?.close();
      return exitCode;
    });
  } catch (error) {
    view?.stop();
    if (!(error instanceof Interrupted) || !open) throw error;
    tellInterrupted(open.result, open.run, open.control.host.isDevServing, flags.json);
    return error.exitCode;
  }
}

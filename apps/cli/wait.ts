import type { RunResult } from '../../src/contracts/runs.js';
import type { ClusterOptions } from '../../workers/engine.js';
import type { Control, RunHandle } from '../control/control.js';
import { followRun, openResult, tellIfUnserved } from '../control/follow.js';
import { withControl } from './hosting.js';
import { Interrupted } from './interrupt.js';
import { ProgressView } from './output/progress-view.js';
import { reportInterruption, reportResult } from './output/result.js';

export interface WaitFlags extends ClusterOptions {
  worker?: boolean;
  detach?: boolean;
  json?: boolean;
}

/** Lets `begin` start or find a run, then waits for it as the flags say, and gives the exit code. `view` may have begun. */
export async function waitForRun(
  flags: WaitFlags,
  begin: (control: Control) => Promise<RunHandle & { isAnswered?: boolean }>,
  view?: ProgressView,
): Promise<number> {
  let open: { result: RunResult; run: RunHandle; control: Control } | undefined;
  try {
    return await withControl(flags, async (control) => {
      const run = await begin(control);
      const { workflowId } = run;
      view ??= new ProgressView(control.home.logOf(workflowId), run.isAnswered ? undefined : workflowId);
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
    const isServed = open.control.host.isDevServing;
    reportInterruption(open.result, { json: flags.json, isServed, isHeld: open.run.job !== undefined });
    return error.exitCode;
  }
}

import type { ClusterOptions } from '../../workers/engine.js';
import type { Host } from '../../workers/host.js';
import type { RunResult, Task } from '../../workflows/types.js';
import { UsageError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { Attendance } from './attend.js';
import { Interrupted, withHost } from './hosting.js';
import type { HeldJob } from './jobs.js';
import { BRAISE, printJson, say, shellWord } from './output.js';
import { ProgressView } from './progress-view.js';
import { reportResult } from './report.js';
import { buildRequest, type RequestFlags } from './request.js';
import { readSettings, resolveOutput } from './settings.js';

export interface WaitFlags extends ClusterOptions {
  worker?: boolean;
  detach?: boolean;
  json?: boolean;
}

/** The run that a command is about. `job` is there where running the command again would continue it. */
type Begin = (host: Host) => Promise<Omit<Attendance, 'worker'> & { job?: HeldJob }>;

/** The code that carries files to other machines. Without a cluster and BRAISE_STORE there are none, and it is not loaded. */
async function transferFor(host: Host): Promise<typeof import('./dataset-transfer.js') | undefined> {
  if (host.isEmbedded || !process.env.BRAISE_STORE) return undefined;
  const { Store } = await import('../store/store.js');
  return Store.of(host.home).isShared ? import('./dataset-transfer.js') : undefined;
}

/** Lets `begin` start or find a run, then waits for it as the flags say, and gives the exit code. */
export async function conduct(flags: WaitFlags, begin: Begin): Promise<number> {
  let open: { result: RunResult; job?: HeldJob } | undefined;
  let view: ProgressView | undefined;
  try {
    return await withHost(flags, async (host) => {
      const { job, ...run } = await begin(host);
      const { workflowId } = run;
      view = new ProgressView(host.home.logOf(workflowId));
      const [{ Runs }, { attend, warnIfUnserved }] = await Promise.all([
        import('../client/runs.js'),
        import('./attend.js'),
      ]);
      const { client, ui } = await host.engine();
      const runs = new Runs(client);
      const runId = (await runs.require(workflowId)).workflowExecutionInfo!.execution!.runId!;
      open = { result: { status: 'running', workflowId, runId, stages: [] }, job };
      if (flags.detach) await warnIfUnserved(host, runs, run.taskQueue);
      const ended = flags.detach
        ? open.result
        : await attend(host, runs, view, { ...run, worker: flags.worker ?? false });
      const result = (await (await transferFor(host))?.fetchLocalFiles(host.home, ended)) ?? ended;
      open = undefined;
      const exitCode = reportResult(result, { json: flags.json, ui, uiIsUp: host.isDevServing });
      job?.close();
      return exitCode;
    });
  } catch (error) {
    view?.stop();
    if (!(error instanceof Interrupted) || !open) throw error;
    const id = shellWord(open.result.workflowId);
    say(`\nInterrupted. The run ${id} is kept.`);
    say(open.job ? '  To continue it, run the same command again.' : `  To follow it:  ${BRAISE} runs watch ${id}`);
    say(`  To cancel it:  ${BRAISE} runs cancel ${id}`);
    if (flags.json) printJson(open.result);
    return error.exitCode;
  }
}

/** `braise train`, `score` and `features`. */
export async function runTask(task: Task, target: string, flags: RequestFlags & WaitFlags): Promise<number> {
  const given = await readSettings(task, flags);
  if (given.secrets && (flags.detach || !flags.worker)) {
    throw new UsageError(
      `${listNames(Object.keys(given.secrets))} holds a secret, which only this command's own worker may get. ` +
        'Write it as env:NAME and set NAME where the worker runs, or leave out --detach and --no-worker.',
    );
  }
  return conduct(flags, async (host) => {
    await resolveOutput(host.home, task, given.settings);
    if (flags.detach) await (await transferFor(host))?.refuseLocalFiles(host.home, task, given.settings);
    // The child processes, the server and the SDK all start side by side.
    if (flags.worker && !flags.detach && !host.isDevServing) host.pool.warmUp(task === 'score' ? 2 : 1);
    const [request, { client }] = await Promise.all([buildRequest(host, task, target, flags, given), host.engine()]);
    const [{ Runs }, { launch }] = await Promise.all([import('../client/runs.js'), import('./launch.js')]);
    const job = await launch(host, new Runs(client), request);
    if (request.version) say(`Scoring with ${request.version.name}, version ${request.version.version}`);
    return { ...job.note, file: request.file, secrets: given.secrets, job };
  });
}

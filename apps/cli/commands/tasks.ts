import { UsageError } from '../../../src/base/errors.js';
import { listNames } from '../../../src/base/text.js';
import { WEBHOOK_KEY } from '../../../src/config/keys.js';
import type { RunKind, RunResult, ScoreInput } from '../../../src/contracts/runs.js';
import type { ClusterOptions } from '../../../workers/engine.js';
import type { Host } from '../../../workers/host.js';
import type { Attendance } from '../../control/follow.js';
import type { HeldJob } from '../../control/jobs.js';
import { buildRequest, type Given, type RequestFlags } from '../../control/plan.js';
import { readSettings, resolveOutput } from '../../control/request.js';
import { Interrupted, withHost } from '../hosting.js';
import { BRAISE, printJson, say, shellWord } from '../output/print.js';
import { ProgressView } from '../output/progress-view.js';
import { reportResult } from '../output/result.js';

export interface WaitFlags extends ClusterOptions {
  worker?: boolean;
  detach?: boolean;
  json?: boolean;
}

export type TaskFlags = RequestFlags & WaitFlags;

const MAX_SCHEDULED_BYTES = 32_000;

/** The run that a command is about. `job` is there where running the command again would continue it. */
type Begin = (host: Host) => Promise<Omit<Attendance, 'worker'> & { job?: HeldJob; answered?: boolean }>;

/** The code that carries files to other machines. Without a cluster and BRAISE_STORE there are none, and it is not loaded. */
async function transferFor(host: Host): Promise<typeof import('../../control/dataset-transfer.js') | undefined> {
  if (host.isEmbedded || !process.env.BRAISE_STORE) return undefined;
  const { Store } = await import('../../../src/store/store.js');
  return Store.of(host.home).isShared ? import('../../control/dataset-transfer.js') : undefined;
}

/** Lets `begin` start or find a run, then waits for it as the flags say, and gives the exit code. */
export async function conduct(flags: WaitFlags, begin: Begin): Promise<number> {
  let open: { result: RunResult; job?: HeldJob } | undefined;
  let view: ProgressView | undefined;
  try {
    return await withHost(flags, async (host) => {
      const { job, answered, ...run } = await begin(host);
      const { workflowId } = run;
      view = new ProgressView(host.home.logOf(workflowId), answered ? undefined : workflowId);
      const [{ Runs }, { attend, warnIfUnserved }] = await Promise.all([
        import('../../control/runs.js'),
        import('../../control/follow.js'),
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

function refuseSecrets({ secrets }: Given, otherwise = ''): void {
  if (!secrets) return;
  throw new UsageError(
    `${listNames(Object.keys(secrets))} holds a secret, which only this command's own worker may get. ` +
      `Write it as env:NAME and set NAME where the worker runs${otherwise}.`,
  );
}

/** The input for a schedule's runs, checked as far as can be now. They take the code that their worker has then. */
export async function unattendedInput(
  host: Host,
  task: RunKind,
  target: string,
  flags: TaskFlags,
): Promise<{ input: ScoreInput; file?: string }> {
  const given = await readSettings(task, flags);
  refuseSecrets(given);
  await (await transferFor(host))?.refuseLocalFiles(host.home, task, given.settings);
  const { input, settings, config, file } = await buildRequest(
    host,
    task,
    target,
    { ...flags, unattended: true },
    given,
  );
  if (Buffer.byteLength(JSON.stringify(settings)) > MAX_SCHEDULED_BYTES)
    throw new UsageError("The config is too large for a schedule. Move it into the recipe's own config.");
  // A run whose recipe no longer loads must still find the webhook.
  if (config[WEBHOOK_KEY]) settings.config[WEBHOOK_KEY] = config[WEBHOOK_KEY];
  return { input: { ...input, ...settings }, file };
}

/** `braise train`, `retrain`, `score` and `features`. */
export async function runTask(task: RunKind, target: string, flags: TaskFlags): Promise<number> {
  const given = await readSettings(task, flags);
  if (flags.detach || !flags.worker) refuseSecrets(given, ', or leave out --detach and --no-worker');
  return conduct(flags, async (host) => {
    await resolveOutput(host.home, task, given.settings);
    if (flags.detach) await (await transferFor(host))?.refuseLocalFiles(host.home, task, given.settings);
    // The child processes, the server and the SDK all start side by side.
    const works = flags.worker && !flags.detach && !host.isDevServing;
    if (works) host.pool.warmUp(1);
    const [request, { client }] = await Promise.all([buildRequest(host, task, target, flags, given), host.engine()]);
    const [{ Runs }, { launch }] = await Promise.all([
      import('../../control/runs.js'),
      import('../../control/launch.js'),
    ]);
    const job = await launch(host, new Runs(client), request);
    // Partitions need another, which can start now that a core is free.
    if (works && task === 'score') host.pool.warmUp(2);
    if (request.version) say(`Scoring with ${request.version.name}, version ${request.version.version}`);
    return { ...job.note, file: request.file, secrets: given.secrets, job };
  });
}

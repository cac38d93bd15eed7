// The one way to start a run: read the request, plan it, launch it.
import { UsageError } from '../../src/base/errors.js';
import { listNames } from '../../src/base/text.js';
import { ALERTS_KEY, WEBHOOK_KEY, outputKeyOf, taskOf } from '../../src/config/keys.js';
import { mayBeName } from '../../src/connectors/dataset-id.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import type { ConfigLayers, RunKind } from '../../src/contracts/values.js';
import { Catalog } from '../../src/registry/catalog.js';
import type { Store } from '../../src/store/store.js';
import type { Control, RunHandle } from './control.js';
import { refuseLocalFiles } from './dataset-transfer.js';
import { HeldJob } from './jobs.js';
import { launch } from './launch.js';
import { orNoCode } from './no-code.js';
import { planRun, protectSecrets } from './plan.js';
import { workersDifferences } from './pollers.js';
import { givenConfig, refuseSecrets, type RunRequest } from './request.js';

const MAX_SCHEDULED_BYTES = 32_000;
const SMALL_DATA_BYTES = 1e6;
/** What a scheduled run must still know when its recipe no longer loads. */
const KEYS_WITHOUT_RECIPE = [WEBHOOK_KEY, ALERTS_KEY, 'retrain.score'];

export interface Caller {
  /**
   * - `works`: it will wait for the run, and work on it.
   * - `watches`: it will wait, but other workers do the work.
   * - `leaves`: it will not wait.
   */
  role: 'works' | 'watches' | 'leaves';
  isProgram?: boolean;
}

/** Puts the address in place of an output's name, so that two runs which would write one place are seen to. */
async function resolveOutput(store: Store, kind: RunKind, { config, overrides }: ConfigLayers): Promise<void> {
  const key = outputKeyOf(kind) ?? '';
  const name = overrides[key] ?? config[key];
  if (typeof name !== 'string' || !mayBeName(name)) return;
  const entry = await new Catalog(store).find(name);
  if (entry) overrides[key] = entry.address;
}

/** The worker would refuse the run too, but a command that has left by then would not hear of it. */
function refuseUnfitWorkers(control: Control): void {
  const differences = workersDifferences(control);
  if (differences.length === 0 || differences.some((names) => names.length === 0)) return;
  throw new UsageError(
    `This home's worker differs from this command in ${listNames(differences[0])}, so it might use another database or bucket. ` +
      'Leave out --detach and --no-worker, or give both the same variables.',
  );
}

export async function startRun(
  control: Control,
  kind: RunKind,
  asked: RunRequest,
  { role, isProgram }: Caller,
): Promise<RunHandle> {
  const { host } = control;
  control.requireOpen();
  const given = await givenConfig(kind, asked);
  const request = orNoCode(kind, asked, given.layers);
  if (role !== 'works')
    refuseSecrets(given, isProgram || !host.isEmbedded ? '' : ', or leave out --detach and --no-worker');
  if (role !== 'works' && !isProgram) refuseUnfitWorkers(control);
  await resolveOutput(control.store(), kind, given.layers);
  if (role === 'leaves' && control.hasRemoteWorkers) await refuseLocalFiles(control.store(), kind, given.layers);

  // The child processes, the server and the SDK all start side by side.
  const works = role === 'works' && !host.isDevServing;
  if (works) host.pool.warmUp(1);
  const [plan] = await Promise.all([
    planRun(control, { kind, request, given, allowsWorkerRecipe: isProgram }),
    control.runs(),
  ]);
  const run = await launch(control, plan);
  // Pieces and partitions need another, which can start now that a core is free.
  if (works && plan.inputBytes > SMALL_DATA_BYTES) host.pool.warmUp(2);
  if (plan.version && kind === 'score') control.emit({ type: 'scoring', model: plan.version });
  return run;
}

/** For a caller whose run `braise dev` started, and then left. */
export async function takeUpRun(control: Control, run: RunHandle): Promise<RunHandle> {
  await (await control.runs()).forgetWorker(run.workflowId);
  const [job] = HeldJob.interrupted(control.home, ({ workflowId }) => workflowId === run.workflowId);
  return { ...run, job };
}

/** The argument of a workflow that the caller starts itself. */
export async function signInput(control: Control, kind: RunKind, input: ScoreInput): Promise<ScoreInput> {
  const given = await givenConfig(kind, input);
  refuseSecrets(given);
  protectSecrets(control, given);
  const safe = { ...input, ...given.layers };
  return (await control.host.signer())?.sign(kind, safe) ?? safe;
}

/** The job of a schedule's runs, checked as far as can be now. They take the code that its file has then. */
export async function scheduledJob(
  control: Control,
  kind: RunKind,
  asked: RunRequest,
  isProgram = false,
): Promise<{ input: ScoreInput; file?: string; isOwn: boolean }> {
  const given = await givenConfig(kind, asked);
  const request = orNoCode(kind, asked, given.layers);
  refuseSecrets(given);
  const asGiven = { ...given.layers.config };
  const query = { kind, request, given, unattended: true, allowsWorkerRecipe: isProgram };
  const { layers, config, pinned, file, inherits, isByName, ...plan } = await planRun(control, query);
  for (const key of KEYS_WITHOUT_RECIPE) if (config[key]) layers.config[key] = config[key];
  const keptCode = (taskOf(kind) === 'score' && isByName && !request.currentCode) || undefined;
  const input = { ...plan.input, ...layers, keptCode };
  if (!pinned) return { input, isOwn: false };

  if (control.hasRemoteWorkers) await refuseLocalFiles(control.store(), kind, layers);
  if (Buffer.byteLength(JSON.stringify(layers)) > MAX_SCHEDULED_BYTES)
    throw new UsageError("The config is too large for a schedule. Move it into the recipe's own config.");
  if (!inherits) return { input, file, isOwn: true };
  // Each run starts from the version that is live then.
  const kept = Object.entries(layers.config).filter(([key]) => key in asGiven || KEYS_WITHOUT_RECIPE.includes(key));
  return { input: { ...input, inherited: layers.config, config: Object.fromEntries(kept) }, file, isOwn: true };
}

import { computeThreads, shareCores } from '../../src/base/machine.js';
import { STAGES, type StageName } from '../../src/contracts/stages.js';
import type { ConfigLayers } from '../../src/contracts/values.js';
import { listen } from '../../src/ml/messages.js';
import { ModelBundle, onlyDatasets } from '../../src/model/model-bundle.js';
import { limitsOf, mergeConfig } from '../../src/recipe/recipe.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import type { JobLink, StageJob } from '../job.js';
import { loadPiece } from '../pieces/load.js';
import { scorePiece } from '../pieces/score.js';
import { traceTransformer, transformPiece } from '../pieces/transform.js';
import { localFolder, pinPresentCode } from '../run-code.js';
import type { StageBody } from '../stage-body.js';
import { StageContext, type StageCode } from '../stage-context.js';
import type { Workspace } from '../workspace.js';

/** A stage's body is the export of its name, in the file of its name. The bundler takes in the whole folder. */
export async function bodyOf(name: StageName): Promise<StageBody<StageName>> {
  const file = (await import(`../stages/${name}.ts`)) as Record<StageName, StageBody<StageName>>;
  return file[name];
}

const PIECE_BODIES = { loadPiece, traceTransformer, transformPiece, scorePiece };

async function chooseCode(workspace: Workspace, store: Store, job: StageJob, link: JobLink): Promise<StageCode> {
  const { run, secrets } = job;
  const pinned = run.execution.wasReset
    ? await pinPresentCode(workspace, store, job, () => Promise.resolve(run.code))
    : { code: run.code, folder: localFolder(job, run.folder) };
  const recipe = await workspace.recipe(store, pinned);
  link.limits(limitsOf(recipe, job.kind));
  const settings = store.relocate(await store.getValue<ConfigLayers>(run.settings), run.startedAt);
  const version = run.model && (await new Registry(store).resolve(run.model.name, run.model.version));
  const part = STAGES[job.kind].storedCode;
  const warnings: string[] = [];
  const bundle =
    version && !run.currentCode
      ? new ModelBundle(store, version, (code) => workspace.recipe(store, { ...pinned, code }))
      : undefined;
  if (!version || !bundle || !part) {
    const values = mergeConfig(recipe, run.task, settings, secrets);
    // The version's keys need not fit the schema of the recipe as it is now.
    const kept = Object.entries((await bundle?.keptConfig()) ?? {}).filter(
      ([key]) => !(key in settings.config || key in settings.overrides),
    );
    return { code: pinned.code, recipe, values: { ...values, ...Object.fromEntries(kept) }, version, bundle, warnings };
  }

  const code = run.execution.wasReset ? pinned.code : version.objects[part];
  if (code !== version.objects[part]) {
    warnings.push(
      `After the reset this run used the recipe's present code, which is not what version ${version.version} was trained with.`,
    );
  }
  // A retraining's config describes its challenger, which may not be the model that scores.
  const layers = run.kind === 'retrain' ? onlyDatasets(settings) : settings;
  const forScoring = await bundle.forScoring(
    part,
    { layers, secrets, warn: (message) => warnings.push(message.slice(0, 400)) },
    code,
  );
  return { ...forScoring, recipe: { ...forScoring.recipe, stages: recipe.stages }, version, bundle, warnings };
}

async function isRoutine(store: Store, { run }: StageJob): Promise<boolean> {
  return (
    run.kind === 'retrain' && (await new Registry(store).history(run.name)).some(({ action }) => action === 'promote')
  );
}

export async function runStage(workspace: Workspace, store: Store, job: StageJob, link: JobLink): Promise<object> {
  const stageCode = await chooseCode(workspace, store, job, link);
  const needs = [...store.used, stageCode.code];
  // A cache entry should name only what the stage itself used, or an edit would outdate it when the old code is freed.
  store.used.clear();
  const context = new StageContext(job, store, link, stageCode, workspace);
  store.onDamage = (message) => context.warn(message);
  listen(context.session, {
    warning: (message) => context.warn(message),
    advice: (message) => context.advice.push(message),
  });
  shareCores(STAGES[job.kind].fanOut !== undefined || job.piece !== undefined);
  await workspace.database.useThreads(computeThreads());

  workspace.database.unseenReads = 0;
  const body = job.piece ? PIECE_BODIES[job.piece] : await bodyOf(job.kind);
  const { rows, idle, ...output }: { rows?: number; idle?: boolean } = await body(context, job.input as never);
  if (context.advice.length > 0 && !(await isRoutine(store, job)))
    for (const message of context.advice) context.warn(message);
  const reads = await context.cache.storeOutsideReads();
  await new RunLog(store).claim(job.workflowId, new Set([...needs, ...store.used]));
  return {
    ...output,
    rows,
    report: idle ? undefined : { cached: context.cache.wasHit, rows },
    code: stageCode.code,
    reads,
    warnings: context.warnings.length > 0 ? [...new Set(context.warnings)].slice(0, 8) : undefined,
    concerns: context.concerns.length > 0 ? context.concerns : undefined,
  };
}

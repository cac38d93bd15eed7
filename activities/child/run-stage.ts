import { computeThreads, shareCores } from '../../src/base/machine.js';
import type { StageName } from '../../src/contracts/runs.js';
import { compare } from '../../src/gate/compare.js';
import { listen } from '../../src/ml/messages.js';
import { configForModel, onlyDatasets } from '../../src/model/model-config.js';
import { limitsOf } from '../../src/recipe/recipe.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog } from '../../src/registry/runs.js';
import { Store } from '../../src/store/store.js';
import { check } from '../data-checks.js';
import type { ConfigLayers, JobLink, StageJob } from '../job.js';
import { localFolder, mergeConfig, pinPresentCode } from '../run-code.js';
import type { StageBody } from '../stage-body.js';
import { StageContext, type StageCode } from '../stage-context.js';
import { load, save, transform } from '../stages/data.js';
import { evaluate, split } from '../stages/evaluation.js';
import { plan, score } from '../stages/scoring.js';
import { features, register, train } from '../stages/training.js';
import { trial } from '../stages/trial.js';
import type { Workspace } from '../workspace.js';

const BODIES: { [Name in StageName]: StageBody<Name> } = {
  load,
  transform,
  check,
  split,
  trial,
  features,
  train,
  evaluate,
  register,
  compare,
  plan,
  score,
  save,
};

/** At scoring, these stages run the code that the model was trained with. */
const MODEL_CODE: Partial<Record<StageName, 'transformerCode' | 'modelCode'>> = {
  transform: 'transformerCode',
  plan: 'modelCode',
  score: 'modelCode',
};

async function chooseCode(workspace: Workspace, store: Store, job: StageJob, link: JobLink): Promise<StageCode> {
  const { run, secrets } = job;
  const pinned = run.execution.wasReset
    ? await pinPresentCode(workspace, store, job, run.code)
    : { code: run.code, folder: localFolder(job, run.folder) };
  const recipe = await workspace.recipe(store, pinned);
  link.limits(limitsOf(recipe, job.kind));
  const settings = await store.getValue<ConfigLayers>(run.settings);
  const version = run.model && (await new Registry(store).resolve(run.model.name, run.model.version));
  const part = MODEL_CODE[job.kind];
  const warnings: string[] = [];
  if (!version || !part || run.currentCode) {
    return { code: pinned.code, recipe, values: mergeConfig(recipe, run.task, settings, secrets), version, warnings };
  }

  const code = run.execution.wasReset ? pinned.code : version.objects[part];
  if (code !== version.objects[part]) {
    warnings.push(
      `After the reset this run used the recipe's present code, which is not what version ${version.version} was trained with.`,
    );
  }
  const own = await workspace.recipe(store, { ...pinned, code });
  // A retraining's config describes its challenger, which may not be the model that scores.
  const scoring = run.kind === 'retrain' ? onlyDatasets(settings) : settings;
  const values = await configForModel(store, version, own, scoring, secrets, (message) =>
    warnings.push(message.slice(0, 400)),
  );
  return { code, recipe: { ...own, stages: recipe.stages }, values, version, warnings };
}

export async function runStage(workspace: Workspace, job: StageJob, link: JobLink): Promise<object> {
  const store = Store.of(workspace.home);
  const stageCode = await chooseCode(workspace, store, job, link);
  const needs = [...store.used, stageCode.code];
  // A cache entry should name only what the stage itself used, or an edit would outdate it when the old code is freed.
  store.used.clear();
  const context = new StageContext(job, store, link, stageCode, workspace);
  listen(context.session, { warning: (message) => context.warn(message) });
  // Partitions and trials run side by side, one on each core.
  shareCores(job.kind === 'score' || job.kind === 'trial');
  await workspace.database.useThreads(computeThreads());

  const body = BODIES[job.kind] as StageBody<StageName>;
  const { rows, idle, ...output } = await body(context, job.input);
  await new RunLog(store).claim(job.workflowId, new Set([...needs, ...store.used]));
  return {
    ...output,
    ...(job.kind === 'save' && { rows }),
    report: idle ? undefined : { cached: context.wasCached, rows },
    code: stageCode.code,
    warnings: context.warnings.length > 0 ? context.warnings.slice(0, 8) : undefined,
  };
}

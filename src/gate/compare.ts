// The gate: whether a challenger should take the champion's place.
import { formatCount, plural } from '../base/text.js';
import { planOrNone } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { timelineOf } from '../evaluation/naive-forecast.js';
import { NOT_A_SERIES } from '../evaluation/regression.js';
import { openModel } from '../model/open-model.js';
import { soundTestRows } from '../diff/recognition.js';
import { readTrainingRows } from '../model/training-rows.js';
import type { DataChanges } from '../checks/table-under-check.js';
import { usesDefault } from '../recipe/run-evaluator.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import { DamagedError } from '../store/documents.js';
import { againstBaseline } from './against-baseline.js';
import { againstChampion } from './against-champion.js';
import { clusterIds } from '../evaluation/clusters.js';
import { compareForecasts } from '../kinds/forecast/compare.js';
import { defaultMetric, gateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import { objectToRun } from './objections.js';
import { held, type Gate } from './scope.js';
import { retrainSettings } from './settings.js';
import type { Comparison } from './verdict.js';

/** The test rows that have a label, and that the challenger has not seen in another guise. */
async function soundRows({ scope, input }: Gate): Promise<DataFrame> {
  const test = await scope.open(input.test);
  const own = await readTrainingRows(scope.store, input.trainingKeys);
  if (own.isPartial) return test;
  const { isSound } = await soundTestRows(own);
  return isSound.includes(0)
    ? takeRows(
        test,
        positionsWhere(isSound.length, (row) => isSound[row]),
      )
    : test;
}

async function requireWhole({ scope, name }: Gate, champion: ModelVersion): Promise<void> {
  await new Registry(scope.store).verify(champion).catch((error: unknown) => {
    if (!(error instanceof DamagedError)) throw error;
    throw new DamagedError(
      `Version ${champion.version}, the champion, cannot be compared with: ${error.message.split('. ')[0]}. ` +
        `Restore that from a backup and retrain, or make another version live with "braise models promote ${name} VERSION".`,
    );
  });
}

export async function compareModels(gate: Gate, champion: ModelVersion | undefined): Promise<Comparison> {
  const { scope, input } = gate;
  const settings = retrainSettings(scope.config);
  const plan = planOrNone(scope.config);
  const changes = input.changes
    ? await scope.store.getValue<DataChanges>(input.changes)
    : { revisions: [], rescaled: [] };
  if (champion) await requireWhole(gate, champion);
  const objection = champion && (await objectToRun(gate, champion, changes));
  if (objection) return objection;
  const ofForecasts = await compareForecasts(gate, champion, settings);
  if (ofForecasts) return ofForecasts;

  const test = await soundRows(gate);
  const rows = await test.count();
  if (rows < settings.minRows) {
    const which = rows < input.test.rows ? ' with a label that it did not train on' : '';
    return held(`it has only ${plural(rows, 'test row')}${which}, and the gate needs ${formatCount(settings.minRows)}`);
  }
  scope.session.host.timeline = await timelineOf(plan, await scope.open(input.data), await scope.open(input.test));
  const challenger = new ModelUnderTest(scope, await openModel(scope, input.model), test);
  const scalars = await challenger.scalars();
  const isOwn = !usesDefault(scope.recipe, 'evaluate');
  let metric = gateMetric(settings.metric ?? defaultMetric(scalars), settings.direction, isOwn);
  let own = await challenger.score(metric);
  if (own instanceof UndefinedMetric && own.reason === NOT_A_SERIES) {
    // MASE ranks models as MAE does.
    metric = gateMetric('MAE', undefined, false);
    own = await challenger.score(metric);
  }
  if (own instanceof UndefinedMetric) return held(`its ${metric.name} is undefined, as ${own.reason}`);

  const ids = await clusterIds(test, plan);
  // A champion that a naive forecast beats is still worth replacing with a better model.
  const constant = champion !== undefined && scope.session.host.timeline !== undefined;
  const baseline = settings.baseline ? await againstBaseline(challenger, metric, ids, constant) : undefined;
  if (!champion) return { metric: metric.name, ...(baseline ?? { passed: true, because: 'it is the first model' }) };
  const isUseless = baseline?.passed === false;
  const contested = await againstChampion({ gate, challenger, champion, metric, settings, changes, isUseless });
  const hasFailed = isUseless && contested.cause !== 'blocked';
  return { metric: metric.name, ...baseline, ...contested, ...(hasFailed && { cause: undefined, ...baseline }) };
}

// Compares models that predict for each row, on test rows that neither has seen.
import { formatCount, plural } from '../base/text.js';
import { planOrNone } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { timelineOf } from '../evaluation/naive-forecast.js';
import { NOT_A_SERIES } from '../evaluation/regression.js';
import { openModel } from '../model/open-model.js';
import { soundTestRows } from '../diff/recognition.js';
import { LEARNED, readTrainingRows, type TrainingRows } from '../model/training-rows.js';
import { usesDefault } from '../recipe/run-evaluator.js';
import type { ModelVersion } from '../registry/model-version.js';
import { againstBaseline } from './against-baseline.js';
import { againstChampion } from './against-champion.js';
import { clusterIds } from '../evaluation/clusters.js';
import { defaultMetric, gateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import { held, type Gate } from './scope.js';
import type { RetrainSettings } from './settings.js';
import type { Scope } from '../model/saved-model.js';
import type { Contests } from './compare.js';
import type { Verdict } from './verdict.js';

/** The test rows that have a label, and that the challenger has not seen in another guise. */
async function soundRows({ scope, input }: Gate, trained: TrainingRows): Promise<DataFrame> {
  const test = await scope.open(input.test);
  if (trained.isPartial) return test;
  const { isSound } = await soundTestRows(trained);
  return isSound.includes(0)
    ? takeRows(
        test,
        positionsWhere(isSound.length, (row) => isSound[row]),
      )
    : test;
}

async function learnedRows({ scope, input }: Gate, { flags, isPartial }: TrainingRows): Promise<DataFrame> {
  const data = await scope.open(input.data);
  return isPartial
    ? data
    : takeRows(
        data,
        positionsWhere(flags.length, (row) => flags[row] & LEARNED),
      );
}

/** MASE ranks models as MAE does, so MAE stands in for a model of no series. */
export async function scoreByGateMetric(
  { scope, settings }: { scope: Scope; settings: RetrainSettings },
  challenger: ModelUnderTest,
) {
  const name = settings.metric ?? defaultMetric(await challenger.scalars());
  const metric = gateMetric(name, settings.direction, !usesDefault(scope.recipe, 'evaluate'));
  const score = await challenger.score(metric);
  if (!(score instanceof UndefinedMetric && score.reason === NOT_A_SERIES)) return { metric, score };
  const standIn = gateMetric('MAE', undefined, false);
  return { metric: standIn, score: await challenger.score(standIn) };
}

export async function compareOnTestRows(gate: Gate, champion: ModelVersion | undefined): Promise<Contests | Verdict> {
  const { scope, input, settings } = gate;
  const plan = planOrNone(scope.config);
  const trained = await readTrainingRows(scope.store, input.trainingKeys);
  const test = await soundRows(gate, trained);
  const rows = await test.count();
  if (rows < settings.minRows) {
    const which = rows < input.test.rows ? ' with a label that it did not train on' : '';
    return held(`it has only ${plural(rows, 'test row')}${which}, and the gate needs ${formatCount(settings.minRows)}`);
  }
  const timeline = await timelineOf(plan, await scope.open(input.data), await scope.open(input.test));
  const challenger = new ModelUnderTest(scope, await openModel(scope, input.model), test, timeline);
  const { metric, score } = await scoreByGateMetric(gate, challenger);
  if (score instanceof UndefinedMetric) return held(`its ${metric.name} is undefined, as ${score.reason}`);

  if (champion) return { metric: metric.name, ...(await againstChampion({ gate, challenger, champion, metric })) };
  if (!settings.baseline) return { metric: metric.name };
  const learned = await learnedRows(gate, trained);
  return {
    metric: metric.name,
    againstBaseline: await againstBaseline(challenger, metric, await clusterIds(test, plan), learned),
  };
}

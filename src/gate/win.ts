// What the checks may ask about a challenger that has passed. Each answer takes work, so it is made only when asked for.
import { BraiseError } from '../base/errors.js';
import { once } from '../base/once.js';
import type { Win } from '../checks/gate-facts.js';
import { planOrNone } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { agreementOf } from '../evaluation/agreement.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import { timesOf } from '../evaluation/splits.js';
import { draw } from '../ml/random.js';
import { sampleRows } from '../model/samples.js';
import { withChoice, type SavedModel } from '../model/saved-model.js';
import { fitAll } from '../model/trials.js';
import { readUsage } from '../model/usage.js';
import { isOutsideFault } from '../store/documents.js';
import type { SharedRows } from './champion-rows.js';
import type { GateMetric } from './metrics.js';
import type { ModelUnderTest } from './model-under-test.js';
import type { Gate } from './scope.js';

/** The two models as they were tested, and the champion as it scores. */
export interface Models {
  challenger: ModelUnderTest;
  tested: ModelUnderTest;
  live: ModelUnderTest;
  championReads: string[];
}

async function valueOn(model: ModelUnderTest, rows: DataFrame, metric: GateMetric): Promise<number | undefined> {
  const score = await model.on(rows).score(metric);
  return score instanceof UndefinedMetric ? undefined : score.value;
}

async function bestValueOn(models: ModelUnderTest[], rows: DataFrame, metric: GateMetric): Promise<number | undefined> {
  const values: number[] = [];
  for (const model of models) values.push((await valueOn(model, rows, metric)) ?? NaN);
  const best = metric.higherIsBetter ? Math.max(...values) : Math.min(...values);
  return Number.isNaN(best) ? undefined : best;
}

async function outcomesOn(model: ModelUnderTest, rows: DataFrame): Promise<Outcomes | undefined> {
  const predictions = await model.on(rows).predictions();
  return predictions instanceof UndefinedMetric ? undefined : predictions.outcomes;
}

/** The metric when each row has the column's value of the row half a table away. */
async function valueWithout(model: ModelUnderTest, metric: GateMetric, column: string): Promise<number | undefined> {
  const { data } = model;
  const rows = await data.count();
  const shifted = Int32Array.from({ length: rows }, (_, row) => (row + (rows >> 1)) % rows);
  const tables = { kept: data.drop(column), moved: takeRows(data.select(column), shifted) };
  return valueOn(model, data.session.sql('select * from kept positional join moved', tables), metric);
}

/** Fits the challenger's recipe on a random half of the rows alone, and judges it on the other. */
async function agreementWithin({ scope, input }: Gate, challenger: ModelUnderTest, all: DataFrame) {
  const rows = await sampleRows(all);
  const count = await rows.count();
  const half = (isFirst: boolean): DataFrame =>
    takeRows(
      rows,
      positionsWhere(count, (row) => draw(0, row) < 0.5 === isFirst),
    );
  const { choice } = await scope.store.getValue<SavedModel>(input.model);
  const quick = {
    recipe: scope.recipe,
    session: scope.session,
    config: scope.config.with({ 'automl.effort': 'fast' }),
  };
  try {
    const model = await fitAll(withChoice(quick, choice), half(true));
    const outcomes = await outcomesOn(challenger.of(model), half(false));
    return outcomes && agreementOf(outcomes);
  } catch (error) {
    // So few rows may lack a class, or have no column to learn from.
    if (error instanceof BraiseError && !isOutsideFault(error)) return undefined;
    throw error;
  }
}

export async function detailsOfWin(
  gate: Gate,
  metric: GateMetric,
  { challenger, tested, live, championReads }: Models,
  { parts }: SharedRows,
): Promise<Pick<Win, 'onOldTestRows' | 'newRows' | 'columns'>> {
  const { scope, input, settings, changes } = gate;
  const hasEnough = async (rows: DataFrame): Promise<boolean> => (await rows.count()) >= settings.minRows;
  const usage = await readUsage(scope.store, input.usage);
  return {
    async onOldTestRows() {
      const isTransformed = input.data.ref !== input.loaded.ref;
      if (!parts || !changes.isIntact || !isTransformed || !(await hasEnough(parts.tested))) return undefined;
      const challengers = await valueOn(challenger, parts.tested, metric);
      const champions = await valueOn(tested, parts.tested, metric);
      if (challengers === undefined || champions === undefined) return undefined;
      return { challenger: challengers, champion: champions };
    },
    newRows:
      parts && (await hasEnough(parts.added))
        ? {
            value: () => bestValueOn([live, challenger], parts.added, metric),
            outcomes: once(() => outcomesOn(live, parts.added)),
            times: () => timesOf(parts.added, planOrNone(scope.config)),
            agreementWithin: () => agreementWithin(gate, challenger, parts.added),
          }
        : undefined,
    columns: usage && {
      usage,
      loaded: await (await scope.open(input.loaded)).schema(),
      championReads,
      valueWithout: (column) => valueWithout(challenger, metric, column),
    },
  };
}

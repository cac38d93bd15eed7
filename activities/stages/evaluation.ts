import * as z from 'zod';
import { BraiseError } from '../../src/base/errors.js';
import { parseNumber, type ConfigProperties } from '../../src/config/properties.js';
import type { Ref, Stages } from '../../src/contracts/runs.js';
import { DataFrame } from '../../src/data/dataframe.js';
import { findField, namesOf, type Field } from '../../src/data/field.js';
import { Evaluation } from '../../src/evaluation/evaluation.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { keyColumnsOf } from '../../src/evaluation/splitting.js';
import { keysOf, type TrainingKeys } from '../../src/gate/rows.js';
import type { Model } from '../../src/ml/stage.js';
import { planSearch } from '../../src/model/trials.js';
import { profileColumn, sampleColumns, sampleRows, type ColumnProfile } from '../../src/monitoring/profile.js';
import { summarise, type Summary } from '../../src/monitoring/summary.js';
import { MLEvaluator } from '../../src/recipe/components.js';
import type { Recipe } from '../../src/recipe/recipe.js';
import { openModel, runsRecipeCode } from '../open-model.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** How many metrics, with names how long, go into history. The store keeps them all. */
const MAX_METRICS = 100;
const MAX_NAME = 100;

const metricList = z.array(z.looseObject({ name: z.string().min(1), value: z.unknown() }));

export function usesDefault({ evaluator }: Recipe, method: keyof MLEvaluator): boolean {
  return [undefined, Reflect.get(MLEvaluator.prototype, method)].includes(evaluator?.[method]);
}

function evaluatorFor(recipe: Recipe, method: keyof MLEvaluator): MLEvaluator {
  return usesDefault(recipe, method) ? MLEvaluator.prototype : (recipe.evaluator as MLEvaluator);
}

/** The metrics that are one number. Adobe's evaluators may give that as text. */
export function scalarMetrics(metrics: Metric[]): Record<string, number | null> {
  const scalars = metrics.flatMap(({ name, value, valueType }): [string, number | null][] => {
    const number = typeof value === 'string' ? parseNumber(value) : typeof value === 'bigint' ? Number(value) : value;
    if (valueType === 'measures' || (typeof number !== 'number' && number !== null)) return [];
    return [[name.slice(0, MAX_NAME), Number.isFinite(number) ? number : null]];
  });
  return Object.fromEntries(scalars.slice(0, MAX_METRICS));
}

export function baselineMetrics(metrics: Metric[]): Record<string, number | null> | undefined {
  const known = metrics.flatMap(({ name, baseline }) => (baseline === undefined ? [] : { name, value: baseline }));
  return known.length > 0 ? scalarMetrics(known) : undefined;
}

export async function storeKeys({ store }: StageContext, data: DataFrame, columns: string[]): Promise<Ref> {
  return store.putValue({ columns, keys: await keysOf(data, columns) } satisfies TrainingKeys, 'the training keys');
}

const splitData: StageBody<'split'> = (context, input) =>
  context.cached([usesDefault(context.recipe, 'split') || context.code], async () => {
    context.session.host.loadedColumns = namesOf(await context.store.getValue<Field[]>(input.schema));
    const parts = await evaluatorFor(context.recipe, 'split').split(context.config, await context.open(input.data));
    if (!Array.isArray(parts) || parts.length !== 2 || !parts.every((part) => part instanceof DataFrame)) {
      throw new BraiseError('split must return two DataFrames: [train, test].');
    }
    const [train, test] = await Promise.all(parts.map((part) => context.checkpoint(part)));
    if (train.rows === 0) {
      const cause =
        input.data.rows === 0
          ? 'The transformer left no rows. Check its filters'
          : 'The split left no rows to train on. Give more data, or split it otherwise';
      throw new BraiseError(`${cause}.`);
    }
    // A part that only SQL defines is read from its checkpoint, rather than worked out again.
    const trained = usesDefault(context.recipe, 'split') ? parts[0] : await context.open(train);
    const trainingKeys = await storeKeys(context, trained, await keyColumnsOf(context.config, trained));
    return { train, test, trainingKeys, rows: input.data.rows };
  });

/** The search is planned outside the cache, so that editing it leaves the split as it is. */
export const split: StageBody<'split'> = async (context, input) => ({
  ...(await splitData(context, input)),
  search: await planSearch(context),
});

/** All that the recipe's evaluator says of a model. */
export async function runEvaluator(
  recipe: Recipe,
  config: ConfigProperties,
  model: Model,
  data: DataFrame,
): Promise<Metric[]> {
  const all = await evaluatorFor(recipe, 'evaluate').evaluate(config, model, data);
  if (metricList.safeParse(all).success) return all;
  throw new BraiseError('evaluate must return an array of { name, value, valueType }.');
}

/** A recipe's own evaluator may judge a model whose label or prediction Braise cannot tell. That one has no summary. */
async function summariseSample({ config }: StageContext, model: Model, data: DataFrame): Promise<Summary | undefined> {
  try {
    return await summarise(await Evaluation.of(config, model, await sampleRows(data)));
  } catch (error) {
    if (error instanceof BraiseError) return undefined;
    throw error;
  }
}

async function profileIfDerived(
  context: StageContext,
  { all, schema }: Stages['evaluate']['input'],
  label: string,
): Promise<ColumnProfile | undefined> {
  if (findField(await context.store.getValue<Field[]>(schema), label)) return undefined;
  const data = await context.open(all);
  const field = findField(await data.schema(), label);
  return field && profileColumn(field, (await sampleColumns(data, [field])).get(field.name), true);
}

export const evaluate: StageBody<'evaluate'> = async (context, input) => {
  if (input.data.rows === 0) {
    context.warn('The split left no test rows, so the model has no metrics.');
    return { idle: true };
  }
  const ownCode = !usesDefault(context.recipe, 'evaluate') || (await runsRecipeCode(context, input.model));
  return context.cached([ownCode && context.code], async () => {
    const model = await openModel(context, input.model);
    const { recipe, config, store } = context;
    const data = await context.open(input.data);
    const whole = usesDefault(recipe, 'evaluate') ? await Evaluation.of(config, model, data) : undefined;
    const all = await (whole ? whole.metrics() : runEvaluator(recipe, config, model, data));
    const summary = await (whole ? summarise(whole) : summariseSample(context, model, data));
    if (summary) summary.derivedLabel = await profileIfDerived(context, input, summary.label);
    const metrics = scalarMetrics(all);
    for (const { name, reason } of all) {
      if (metrics[name] === null) context.warn(`${name} is undefined${reason ? `: ${reason}` : ''}.`);
    }
    return {
      metrics,
      baseline: baselineMetrics(all),
      details: await store.putValue(all, 'the metrics'),
      summary: summary && (await store.putValue(summary, 'the summary')),
      rows: input.data.rows,
    };
  });
};

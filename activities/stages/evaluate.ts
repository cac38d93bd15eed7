import { BraiseError } from '../../src/base/errors.js';
import type { StageInput } from '../../src/contracts/stages.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField, type Field } from '../../src/data/field.js';
import { Evaluation } from '../../src/evaluation/evaluation.js';
import { baselineMetrics, scalarMetrics } from '../../src/evaluation/scalars.js';
import type { Model } from '../../src/ml/stage.js';
import { openModel, runsRecipeCode } from '../../src/model/open-model.js';
import { profileColumn, sampleColumns, sampleRows, type ColumnProfile } from '../../src/monitoring/profile.js';
import { summarise, type Summary } from '../../src/monitoring/summary.js';
import { runEvaluator, usesDefault } from '../../src/recipe/run-evaluator.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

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
  { all, schema }: StageInput<'evaluate'>,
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

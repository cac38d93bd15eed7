import { isNoCode } from '../../src/automl/no-code-pipeline.js';
import { keepTestRows, rewritesLabel } from '../../src/monitor/test-rows.js';
import { BraiseError } from '../../src/base/errors.js';
import { once } from '../../src/base/once.js';
import { listNames, plural } from '../../src/base/text.js';
import { LABEL_KEY } from '../../src/config/keys.js';
import { planOrNone } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { StageInput } from '../../src/contracts/stages.js';
import type { Ref } from '../../src/contracts/values.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField, foldName, type Field } from '../../src/data/field.js';
import { Evaluation } from '../../src/evaluation/evaluation.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { metricNamed } from '../../src/evaluation/metrics.js';
import { timelineOf } from '../../src/evaluation/naive-forecast.js';
import { NOT_A_SERIES } from '../../src/evaluation/regression.js';
import { baselineMetrics, scalarMetrics } from '../../src/evaluation/scalars.js';
import { defaultMetric, gateMetric } from '../../src/gate/metrics.js';
import { retrainSettings } from '../../src/gate/settings.js';
import { labelOf } from '../../src/ml/learner.js';
import type { TrainedModel } from '../../src/ml/trained-model.js';
import { columnsRead } from '../../src/model/columns-read.js';
import { openModel, runsRecipeCode } from '../../src/model/open-model.js';
import { soundTestRows } from '../../src/diff/recognition.js';
import { probeInTraining } from '../../src/model/row-dependence.js';
import type { SavedModel } from '../../src/model/saved-model.js';
import { recordRows, type Parts } from '../../src/model/training-rows.js';
import { kindToTrain } from '../../src/kinds/list.js';
import { profileColumn, sampleColumns, stableColumns, type ColumnProfile } from '../../src/model/profile.js';
import { sampleRows } from '../../src/model/samples.js';
import { profilePredictions, summarise, type Summary } from '../../src/model/summary.js';
import { readUsage, usageOf, type Usage } from '../../src/model/usage.js';
import { runEvaluator, usesDefault } from '../../src/recipe/run-evaluator.js';
import { Registry } from '../../src/registry/registry.js';
import { isOutsideFault } from '../../src/store/documents.js';
import { newFindings, reportFindings } from '../data-checks.js';
import { addInsights, type Tested } from '../insights.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

type Input = StageInput<'evaluate'>;

/** A model with IDs can be monitored, and so also keeps what that needs. */
async function summaryOf(context: StageContext, tested: Tested) {
  const { evaluation, data } = tested;
  const summary = await summarise(evaluation);
  if (!summary) return undefined;
  const plan = planOrNone(context.config);
  if (plan?.entityColumn) summary.idColumns = plan.idColumns;
  if (plan?.idColumns) summary.test = await keepTestRows(evaluation, data, plan);
  return { summary, ...(await addInsights(context, tested, summary)) };
}

async function isLabelRewritten(context: StageContext, { loaded, all }: Input, label: string): Promise<boolean> {
  if (!loaded || loaded.ref === all.ref) return false;
  const tables = { loaded: await context.open(loaded), data: await context.open(all) };
  return rewritesLabel(tables, label, setting(context.config, 'evaluation.idColumns') ?? []);
}

/** A recipe's own evaluator may judge a model whose label or prediction Braise cannot tell. That one has no summary. */
async function summariseSample(context: StageContext, model: TrainedModel, data: DataFrame) {
  try {
    const sample = await sampleRows(data);
    return await summaryOf(context, {
      model,
      evaluation: await Evaluation.of(context.config, model, sample),
      data: sample,
    });
  } catch (error) {
    if (error instanceof BraiseError && !isOutsideFault(error)) return undefined;
    throw error;
  }
}

async function profileIfDerived(
  context: StageContext,
  { all, schema }: Input,
  label: string,
): Promise<ColumnProfile | undefined> {
  if (findField(await context.store.getValue<Field[]>(schema), label)) return undefined;
  const data = await context.open(all);
  const field = findField(await data.schema(), label);
  return field && profileColumn(field, (await sampleColumns(data, [field])).get(field.name), true);
}

/** By time the test rows are one period. What is usual for the model's predictions has to come from all seasons. */
async function predictionsForAll(context: StageContext, input: Input): Promise<ColumnProfile> {
  const model = await openModel(context, input.refitted ?? input.model);
  const sample = await sampleRows(await context.open(input.all));
  return profilePredictions(await Evaluation.of(context.config, model, sample));
}

/** A retraining's verdict tells of the gate's own metric, so it warns only of those that were asked for. */
function warnOfUndefined(context: StageContext, metrics: Pick<Metric, 'name' | 'reason'>[]): void {
  const wanted = setting(context.config, 'evaluation.metrics').map(metricNamed);
  // An entity without events has a label of 0.
  const isOfCases = planOrNone(context.config)?.entityColumn !== undefined;
  for (const { name, reason } of metrics) {
    const isAskedFor = wanted.includes(metricNamed(name));
    const isUsual = reason === NOT_A_SERIES || (name === 'MAPE' && isOfCases);
    if (isAskedFor || (!isUsual && context.job.run.kind !== 'retrain'))
      context.warn(`${name} is undefined${reason ? `: ${reason}` : ''}.`);
  }
}

async function measure(context: StageContext, input: Input, model: TrainedModel) {
  const { recipe, config, store } = context;
  const test = await context.open(input.data);
  const timeline = await timelineOf(planOrNone(config), await context.open(input.all), test);
  const data = test.withProvenance({ timeline });
  const whole = usesDefault(recipe, 'evaluate') ? await Evaluation.of(config, model, data) : undefined;
  const all = await (whole ? whole.metrics() : runEvaluator(recipe, config, model, data));
  const found = await (whole
    ? summaryOf(context, { model, evaluation: whole, data })
    : summariseSample(context, model, data));
  const { summary, ...insights } = found ?? {};
  if (summary) summary.derivedLabel = await profileIfDerived(context, input, summary.label);
  if (summary && timeline) summary.predictions = await predictionsForAll(context, input);
  if (summary?.test && !summary.idColumns)
    summary.test.isRewritten = await isLabelRewritten(context, input, summary.label);
  const metrics = scalarMetrics(all);
  const undefinedMetrics = all
    .filter(({ name }) => metrics[name] === null)
    .map(({ name, reason }) => ({ name, reason }));
  const unseen = await whole?.unseenClasses();
  if (unseen?.rows) {
    context.warn(
      `The model never saw ${listNames(unseen.classes, 8)}, the label of ${plural(unseen.rows, 'test row')}, and cannot predict ${unseen.classes.length > 1 ? 'them' : 'it'}. ` +
        'Give more such rows, or merge rare classes.',
    );
  }
  const details = await store.putValue(all, 'the metrics');
  return {
    summary,
    output: {
      metrics,
      undefinedMetrics,
      baseline: baselineMetrics(all),
      details,
      ...insights,
      summary: summary && (await store.putValue(summary, 'the summary')),
    },
  };
}

/** Notes which rows and columns the model was made from, for the gate and the checks of later runs. */
async function remember(context: StageContext, input: Input, summary: Summary | undefined) {
  const { config, store } = context;
  if (!input.parts || !input.loaded) return {};
  const tables = { loaded: await context.open(input.loaded), data: await context.open(input.all) };
  const kept = input.refitted ?? input.model;
  const model = await openModel(context, kept);
  const saved = await store.getValue<SavedModel>(kept);
  const label = summary?.label ?? config.get(LABEL_KEY) ?? labelOf(saved.pipeline ?? []);
  const named = columnsRead(
    model,
    saved.inputs,
    (await runsRecipeCode(context, kept)) ? await context.recipeText() : '',
  );
  const reads = named.filter((name) => foldName(name) !== foldName(label ?? ''));
  const stable = once(() => stableColumns(tables.loaded));
  const rows = await recordRows(
    tables,
    await store.getValue<Parts>(input.parts),
    { reads, label, stable },
    planOrNone(config),
  );
  const { leakedRows } = await soundTestRows(rows);
  const usage = await usageOf(model, tables.data, { reads, label }, summary && summary.predictions.kind === 'text');
  const { recipe, session, stageCode, job } = context;
  const scope = { recipe, session, values: stageCode.values, secrets: job.secrets };
  const probed = model.runsOwnCode && model.rowByRow ? await probeInTraining(scope, saved, tables.data) : undefined;
  return {
    trainingKeys: await store.putValue(rows, 'the training rows'),
    usage: await store.putValue(
      { ...usage, twins: leakedRows / Math.max(1, rows.test.length), probed } satisfies Usage,
      'the usage',
    ),
  };
}

async function checkModel(context: StageContext, usageRef: Ref | undefined): Promise<void> {
  const { store, recipe, config, job } = context;
  const usage = await readUsage(store, usageRef);
  if (!usage) return;
  // The check of the data has told of a live model that is damaged.
  const live = await new Registry(store).live(job.run.name).catch(() => undefined);
  const liveUsage = await readUsage(store, live?.objects.usage).catch(() => undefined);
  const found = newFindings(context, kindToTrain(recipe, config));
  await found.ask((check) => check.model?.({ usage, liveUsage, isNoCode: isNoCode(recipe) }));
  if (found.findings.length > 0) await reportFindings(context, 'features', { ...found, against: live?.version });
}

export const evaluate: StageBody<'evaluate'> = async (context, input) => {
  const hasTestRows = input.data.rows > 0;
  if (!hasTestRows) context.warn('The split left no test rows, so the model has no metrics.');
  const hasEvaluator = !usesDefault(context.recipe, 'evaluate');
  const runsCode = hasEvaluator || (await runsRecipeCode(context, input.model));
  const { undefinedMetrics = [], ...output } = await context.cached([runsCode && context.code], async () => {
    const measured = hasTestRows ? await measure(context, input, await openModel(context, input.model)) : undefined;
    return { ...measured?.output, ...(await remember(context, input, measured?.summary)) };
  });
  warnOfUndefined(context, undefinedMetrics);
  // A challenger that the gate could not rank is not worth registering.
  if (context.job.run.kind === 'retrain' && output.metrics) {
    const { metric, direction } = retrainSettings(context.config);
    gateMetric(metric ?? defaultMetric(output.metrics), direction, hasEvaluator);
  }
  await checkModel(context, output.usage);
  return { ...output, rows: input.data.rows, idle: !hasTestRows };
};

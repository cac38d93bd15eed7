// What `evaluate` learns from the test rows for the model's owner: a verdict, the columns that matter, and intervals.
import { BraiseError } from '../src/base/errors.js';
import { formatPercent, listNames } from '../src/base/text.js';
import { planOrNone } from '../src/config/resampling.js';
import type { RunResult } from '../src/contracts/runs.js';
import type { Ref } from '../src/contracts/values.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { findField, foldName, kindOf, type Field } from '../src/data/field.js';
import { clusterIds } from '../src/evaluation/clusters.js';
import { decisionCurves } from '../src/evaluation/decision-curves.js';
import type { Evaluation } from '../src/evaluation/evaluation.js';
import { isOrdered } from '../src/evaluation/leaks.js';
import { countRows, pickOutcomes, type Outcomes, type RegressionOutcomes } from '../src/evaluation/outcomes.js';
import { inputValues } from '../src/ml/intervals/interval-model.js';
import { FEWEST_ROWS, fitIntervals } from '../src/ml/intervals/intervals.js';
import type { ClassificationModel } from '../src/ml/supervised.js';
import type { TrainedModel } from '../src/ml/trained-model.js';
import { columnsRead } from '../src/model/columns-read.js';
import { classifierOf } from '../src/model/extras.js';
import { columnEffects } from '../src/model/column-effects.js';
import { countValues } from '../src/model/profile.js';
import { sampleRows, sampleValues, sampledPositions, type ValueColumn } from '../src/model/samples.js';
import { spreadRows, type Summary } from '../src/model/summary.js';
import { neverPredicted, inShort } from '../src/model/in-short.js';
import type { StageContext } from './stage-context.js';

const INTERVAL_ROWS = 4000;
const INTERVAL_COLUMNS = 12;
const INTERVAL_CATEGORIES = 30;
const CURVE_ROWS = 100_000;
const NAMED_COLUMNS = 5;
/** A smaller share of rows without a label is what the end of any series has. */
const MANY_BLANKS = 0.2;

export interface Tested {
  model: TrainedModel;
  evaluation: Evaluation;
  /** The rows that were evaluated. */
  data: DataFrame;
}

/** The columns that matter most, as far as the transformer gave them. */
function intervalFields(model: TrainedModel, fields: Field[], { label, columns = [] }: Summary): Field[] {
  const read = model.chain(fields) ? columnsRead(model, fields, '') : [];
  const exposure = model.learner?.traits.exposureCol;
  return [...new Set([...(exposure ? [exposure] : []), ...columns.map(({ name }) => name), ...read])]
    .flatMap((name) => (foldName(name) === foldName(label) ? [] : (findField(fields, name) ?? [])))
    .filter((field) => !['vector', 'other'].includes(kindOf(field)))
    .slice(0, INTERVAL_COLUMNS);
}

function categoriesOf(column: ValueColumn): string[] | undefined {
  if (column.kind === 'number') return undefined;
  const present = [...column.codes].flatMap((code) => column.labels[code] ?? []);
  // A value that few rows have says nothing of their errors, and may be someone's name.
  return countValues(present)
    .filter(([, rows]) => rows >= FEWEST_ROWS)
    .slice(0, INTERVAL_CATEGORIES)
    .map(([text]) => text);
}

async function learnIntervals(
  context: StageContext,
  { model, evaluation, data }: Tested,
  outcomes: RegressionOutcomes,
  summary: Summary,
) {
  const fields = intervalFields(model, await data.schema(), summary);
  // A custom score may give other rows than it was given, and then only its prediction is to go by.
  const isAligned = !model.hasCustomScore && model.rowByRow && outcomes.labels.length === (await data.count());
  const requests = fields.map((field) => ({ name: field.name, as: isOrdered(field) ? 'number' : 'text' }) as const);
  const columns = isAligned && requests.length > 0 ? await sampleValues(data, requests, INTERVAL_ROWS) : [];
  const positions = isAligned
    ? await sampledPositions(data, INTERVAL_ROWS)
    : spreadRows(outcomes.labels.length, INTERVAL_ROWS);
  const plan = planOrNone(context.config);
  const groups = isAligned ? await clusterIds(await sampleRows(data, INTERVAL_ROWS), plan) : undefined;
  const { labels, predictions } = pickOutcomes(outcomes, positions);
  const isKnown = (_: number, row: number): boolean => Number.isFinite(labels[row] - predictions[row]);
  const known = (values: Float64Array): Float64Array => values.filter(isKnown);
  if (known(labels).length < FEWEST_ROWS) return undefined;
  const inputs = columns.map((column, i) => {
    const input = { name: fields[i].name, categories: categoriesOf(column) };
    return { ...input, values: known(inputValues(input, column)) };
  });
  const tested = {
    predictionCol: evaluation.prediction,
    labels: known(labels),
    predictions: known(predictions),
    inputs,
    groups: groups?.filter(isKnown),
  };
  return fitIntervals(tested, { signal: context.session.signal, progress: () => undefined });
}

function remarkOnBlanks(context: StageContext, labels: Float64Array, label: string): void {
  const blanks = countRows(labels, Number.isNaN);
  if (blanks > MANY_BLANKS * labels.length)
    context.warn(
      `${formatPercent(blanks / labels.length)} of the test rows have no "${label}", or no weight. Such rows are neither learned from nor judged.`,
    );
}

/** A recipe's own code that predicts nothing at all has a bug, and its model must not go live. */
function requirePredictions(model: TrainedModel, outcomes: Outcomes): void {
  if (!model.runsOwnCode || !('predictions' in outcomes) || outcomes.predictions.length === 0) return;
  if (!outcomes.predictions.some(Number.isFinite))
    throw new BraiseError('The model gives no prediction for any test row. Look for NaN in what it has learned.');
}

function remedyFor(classifier: ClassificationModel['params'] | undefined): string {
  if (classifier?.classes.length !== 2) return 'Class weights of "balanced" would change that';
  const { classes, decision } = classifier;
  if (!decision) return 'Rank rows with --top, or give it a threshold such as "fscore"';
  return `Its threshold is for "${classes[decision.positive]}". Change the threshold, or name the other class in evaluation.positiveLabel`;
}

function remarkOnClasses(context: StageContext, model: TrainedModel, classes: string[]): void {
  const classifier = classifierOf(model)?.params;
  const known = classifier?.classes;
  const never = classes.filter((name) => !known || known.includes(name));
  if (never.length === 0) return;
  context.advice.push(`The model predicts ${listNames(never, 5)} for no test row. ${remedyFor(classifier)}.`);
}

/** Adds to `summary`. */
export async function addInsights(
  context: StageContext,
  tested: Tested,
  summary: Summary,
): Promise<{ ranges?: Ref; insight: RunResult['summary'] }> {
  const { model, evaluation, data } = tested;
  const predictions = await evaluation.outcomes();
  const { outcomes } = predictions;
  requirePredictions(model, outcomes);
  remarkOnBlanks(context, outcomes.labels, summary.label);
  summary.columns = await columnEffects(model, context.config, data);
  const learned = outcomes.kind === 'regression' ? await learnIntervals(context, tested, outcomes, summary) : undefined;
  summary.coverage = learned?.coverage;
  if (outcomes.kind === 'classification') {
    const rows = spreadRows(outcomes.labels.length, CURVE_ROWS).filter((row) => outcomes.labels[row] >= 0);
    const { decision } = classifierOf(model)?.params ?? {};
    summary.threshold = decision?.positive === outcomes.positive ? decision?.threshold : undefined;
    summary.curves = decisionCurves(pickOutcomes(outcomes, rows), summary.threshold);
    summary.neverPredicted = neverPredicted(outcomes);
    remarkOnClasses(context, model, summary.neverPredicted);
  }
  const isByTime = evaluation.timeline !== undefined;
  const verdict = inShort(predictions, summary, isByTime, findField(await data.schema(), summary.label));
  const isWeighted = 'weights' in outcomes && outcomes.weights !== undefined;
  summary.verdict = verdict && isWeighted ? `${verdict} Each row counts by its weight.` : verdict;
  const columns = summary.columns?.slice(0, NAMED_COLUMNS).map(({ name }) => name.slice(0, 100));
  return {
    ranges: learned && (await context.store.putValue(learned.intervals, 'the intervals')),
    insight:
      summary.verdict === undefined
        ? undefined
        : { text: summary.verdict, columns, positiveLabel: summary.curves?.class.slice(0, 100) },
  };
}

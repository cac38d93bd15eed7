// Matched outcomes in memory, and their metrics.
import { valueFor } from '../base/maps.js';
import type { Scores } from '../contracts/monitoring.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { METRICS, comparableMetrics, computeMetric, metricNamed, type MetricName } from '../evaluation/metrics.js';
import { pickOutcomes, type ClassOutcomes, type RegressionOutcomes } from '../evaluation/outcomes.js';
import { mapText, positionsOf, readNumbers, readText } from '../ml/whole-columns.js';
import { positiveByCurves } from '../registry/old-formats.js';
import { classesOf } from './prediction-log.js';
import type { Store } from '../store/store.js';
import { allClasses, classMeant, comparableVersions, isClassifier, metricKindOf, type Target } from './targets.js';

export interface Matches {
  outcomes: RegressionOutcomes | ClassOutcomes;
  /** For each row: the version that predicted it, and when. */
  versions: Float64Array;
  times: Float64Array;
  targets: Map<number, Target>;
}

async function readAmounts(rows: DataFrame, { summary }: Target): Promise<RegressionOutcomes> {
  const hasNaive = findField(await rows.schema(), 'naive');
  const table = hasNaive ? rows.withColumn('naive', 'try_cast(naive as DOUBLE)') : rows;
  const [labels, predictions, naive] = await readNumbers(table, [
    'label',
    'prediction',
    ...(hasNaive ? ['naive'] : []),
  ]);
  const tested = summary.test?.outcomes;
  return {
    kind: 'regression',
    labels,
    predictions,
    naive,
    scale: tested?.kind === 'regression' ? tested.scale : undefined,
  };
}

function positiveOf({ summary }: Target): number | undefined {
  const { test, roc } = summary;
  if (test?.outcomes.kind === 'classification') return test.outcomes.positive;
  if (roc) return positiveByCurves(roc, classesOf(summary));
  return classesOf(summary).length === 2 ? 1 : undefined;
}

async function readClasses(
  rows: DataFrame,
  model: Target,
  { versions, targets }: Omit<Matches, 'outcomes'>,
): Promise<ClassOutcomes> {
  const known = allClasses([model, ...targets.values()]);
  const texts = [await readText(rows, 'label'), await readText(rows, 'prediction')];
  const meant = (text: string): string => classMeant(text, known) ?? text;
  const classes = [...new Set([...known, ...texts.flatMap((column) => column.labels.map(meant))])];
  const positions = positionsOf(classes);
  const [labels, predictions] = texts.map((column) => mapText(column, (text) => valueFor(positions, meant(text))));

  const slots = known.map((_, i) => `p${i}`);
  const given = await readNumbers(rows.select(...slots.map((name, i) => `probabilities[${i + 1}] as ${name}`)), slots);
  const probabilities = classes.map(() => new Float64Array(labels.length));
  const places = new Map(
    [...targets].map(([version, { summary }]) => [
      version,
      classesOf(summary).map((text) => valueFor(positions, text)),
    ]),
  );
  versions.forEach((version, row) =>
    valueFor(places, version).forEach((place, slot) => (probabilities[place][row] = given[slot][row])),
  );
  const tested = model.summary.test?.outcomes;
  const hasProbabilities = given[0].some(Number.isFinite);
  return {
    kind: 'classification',
    classes,
    labels,
    predictions,
    probabilities: hasProbabilities ? probabilities : undefined,
    positive: positiveOf(model),
    costs: tested?.kind === 'classification' ? tested.costs : undefined,
  };
}

/** Reads what `matchOutcomes` gave. */
export async function readMatches(store: Store, model: Target, rows: DataFrame): Promise<Matches> {
  const [versions, times] = await readNumbers(rows, ['version', 'predictedAt']);
  const about = { versions, times, targets: await comparableVersions(store, model, [...new Set(versions)]) };
  return {
    ...about,
    outcomes: await (isClassifier(model) ? readClasses(rows, model, about) : readAmounts(rows, model)),
  };
}

/**
 * Those of the model's metrics that predictions alone can give, or all that suit it where its evaluator has only its own.
 * The `main` one is always among them.
 */
export function metricsOf(model: Target, main: MetricName): MetricName[] {
  const suitable = comparableMetrics(metricKindOf(model));
  const recorded = Object.keys(model.version.metrics).map(metricNamed);
  const shared = suitable.filter((name) => recorded.includes(name));
  const usual = shared.length > 0 ? shared : suitable.filter((name) => !METRICS[name].suits);
  return usual.includes(main) ? usual : [...usual, main];
}

export function scoresOf(names: MetricName[], outcomes: Matches['outcomes'], rows?: number[]): Scores {
  const picked = rows ? pickOutcomes(outcomes, rows) : outcomes;
  const metrics = Object.fromEntries(names.map((name) => [name, computeMetric(name, picked).value as number | null]));
  return { rows: picked.labels.length, metrics };
}

import { BraiseError } from '../base/errors.js';
import { formatCount, listNames } from '../base/text.js';
import type { NumberColumn, TextColumn, VectorColumn } from '../data/columns.js';
import type { DataFrame, Timeline } from '../data/dataframe.js';
import { findField, kindOf, requireFields, type Field } from '../data/field.js';
import type { KMeansModel } from '../ml/clustering/k-means.js';
import { MAX_CLASSES, sortClasses } from '../ml/examples.js';
import { requireNumeric } from '../ml/inputs.js';
import { classValue, type ClassificationModel } from '../ml/supervised.js';
import type { ALSModel } from '../ml/recommendation/als.js';
import type { Costs } from '../ml/thresholds.js';
import { concat, mapText, positionsOf, readNumbers, readText } from '../ml/whole-columns.js';
import { naiveForecast, rowsBeforeTest } from './naive-forecast.js';
import type { ClassOutcomes, ClusterOutcomes, Outcomes, RankingOutcomes, RegressionOutcomes } from './outcomes.js';
import { rankingOutcomes } from './ranking.js';

const WHO = 'The evaluator';

/** What a model gave for the test rows, and what one without features would have. */
export interface TestPredictions<T extends Outcomes = Outcomes> {
  outcomes: T;
  baseline?: T;
}

interface Columns {
  label: string;
  prediction: string;
}

interface Regression extends Columns {
  /** A column that has a naive forecast. */
  naive?: string;
  labelMean?: number;
  variancePower?: number;
  /** With it, `labelMean` is a rate for a unit of this column. */
  exposure?: string;
  timeline?: Timeline;
}

/**
 * The baseline predicts the mean label of the training rows. Where a model does not tell that and the split is not by time,
 * the mean of these rows stands in. By time, the baseline of a series is its naive forecast.
 * With an exposure, it is the training rows' rate times each row's exposure.
 */
export async function readRegression(
  scored: DataFrame,
  { label, prediction, naive: naiveColumn, labelMean, variancePower, exposure, timeline }: Regression,
): Promise<TestPredictions<RegressionOutcomes>> {
  const names = [label, prediction, ...(naiveColumn ? [naiveColumn] : [])];
  requireNumeric(await scored.schema(), names, WHO);
  const [labels, predictions, naive] = await readNumbers(scored, names);
  if (labelMean === undefined) {
    const earlier = await rowsBeforeTest(timeline, label);
    const known = (earlier ? (await readNumbers(earlier, [label]))[0] : labels).filter(Number.isFinite);
    labelMean = known.reduce((sum, value) => sum + value, 0) / known.length;
  }
  const mean = labelMean;
  const byTime = timeline && (await naiveForecast(timeline, { label, mean }, scored));
  const outcomes = { kind: 'regression', labels, predictions, naive, scale: byTime?.scale, variancePower } as const;
  if (exposure) {
    requireNumeric(await scored.schema(), [exposure], WHO);
    const [exposures] = await readNumbers(scored, [exposure]);
    const atMeanRate = exposures.map((size) => mean * size);
    return { outcomes: { ...outcomes, exposures }, baseline: { ...outcomes, exposures, predictions: atMeanRate } };
  }
  const given = timeline && naive?.map((value) => (Number.isNaN(value) ? mean : value));
  return { outcomes, baseline: { ...outcomes, predictions: given ?? byTime?.forecast ?? labels.map(() => mean) } };
}

/** Another model's probabilities are in `probability_<class>`; of two classes, one column is enough. */
function probabilityNames(
  fields: Field[],
  classes: string[],
  classifier: ClassificationModel | undefined,
): (string | undefined)[] {
  const names = classifier?.probabilityCols ?? classes.map((text) => `probability_${text}`);
  return classes.map((_, i) => (i < names.length ? findField(fields, names[i])?.name : undefined));
}

async function readProbabilities(
  scored: DataFrame,
  names: (string | undefined)[],
  rows: number,
): Promise<Float64Array[] | undefined> {
  const present = names.filter((name) => name !== undefined);
  if (present.length === 0) return undefined;
  requireNumeric(await scored.schema(), present, WHO);
  const read = await readNumbers(scored, present);
  const absent = names.length === 2 ? read[0].map((probability) => 1 - probability) : new Float64Array(rows);
  return names.map((name) => (name === undefined ? absent : read[present.indexOf(name)]));
}

function positiveClass(classes: string[], known: number, wanted: string | undefined): number | undefined {
  if (wanted === undefined) return known <= 2 ? Math.max(0, known - 1) : undefined;
  if (classes.includes(wanted)) return classes.indexOf(wanted);
  throw new BraiseError(
    `"evaluation.positiveLabel" is "${wanted}", which is not a class. Choose from ${listNames(classes)}.`,
  );
}

interface Classification extends Columns {
  model?: ClassificationModel;
  positive?: string;
  average?: boolean;
  costs?: Costs;
  timeline?: Timeline;
}

/** The class to predict for all rows: the most frequent, or where errors have costs, the one that costs least. */
function safestClass(shares: number[], { costs, positive }: ClassOutcomes): number {
  const stakes = shares.map((share, i) => share * ((i === positive ? costs?.miss : costs?.falseAlarm) ?? 1));
  return stakes.indexOf(Math.max(...stakes));
}

/** The baseline predicts one class, and each class's share as its probability. */
export async function readClassification(
  scored: DataFrame,
  { label, prediction, model, positive, average, costs, timeline }: Classification,
): Promise<TestPredictions<ClassOutcomes>> {
  const fields = await scored.schema();
  const [labelField, predictionField] = requireFields(fields, [label, prediction], WHO);
  const actual = await readText(scored, label);
  const predicted = await readText(scored, prediction);
  if (kindOf(labelField) === 'boolean' && kindOf(predictionField) !== 'boolean') {
    predicted.labels = predicted.labels.map((text) => String(classValue(text) !== 0));
  }
  const met = sortClasses([...actual.labels, ...predicted.labels], ['integer', 'float'].includes(kindOf(labelField)));
  // A class that only the test rows have comes last, and is never predicted.
  const classes = [...new Set([...(model?.params.classes ?? []), ...met])].filter((text) => text !== '');
  if (classes.length > 2 * MAX_CLASSES) {
    throw new BraiseError(
      `${WHO} found ${formatCount(classes.length)} classes in "${label}" and "${prediction}". If they are amounts, use regression metrics.`,
    );
  }
  const positions = positionsOf(classes);
  const [labels, predictions] = [actual, predicted].map((column) =>
    mapText(column, (text) => positions.get(text) ?? NaN),
  );
  const outcomes: ClassOutcomes = {
    kind: 'classification',
    classes,
    labels,
    predictions,
    probabilities: await readProbabilities(scored, probabilityNames(fields, classes, model), labels.length),
    positive: average ? undefined : positiveClass(classes, model?.params.classes.length ?? classes.length, positive),
    costs,
  };

  const earlier = model ? undefined : await rowsBeforeTest(timeline, label);
  const known = earlier ? mapText(await readText(earlier, label), (text) => positions.get(text) ?? NaN) : labels;
  const labelled = known.filter((label) => !Number.isNaN(label));
  const shares = classes.map((_, i) => model?.params.priors[i] ?? 0);
  if (!model) for (const label of labelled) shares[label] += 1 / labelled.length;
  const constant = (value: number): Float64Array => new Float64Array(labels.length).fill(value);
  const baseline = {
    ...outcomes,
    predictions: constant(safestClass(shares, outcomes)),
    probabilities: shares.map(constant),
  };
  return { outcomes, baseline };
}

interface Ranking {
  user: string;
  label: string;
  k: number;
  /** The least rating that counts as liking an item. Without it, any above 0 does. */
  liked?: number;
}

/** Each user's rows, and those of them that the user liked. */
async function readUsers(
  data: DataFrame,
  { user, label, liked }: Ranking,
): Promise<{ id: string; rows: number[]; liked: number[] }[]> {
  requireFields(await data.schema(), [user], WHO);
  requireNumeric(await data.schema(), [label], WHO);
  const { codes, labels } = await readText(data, user);
  const [ratings] = await readNumbers(data, [label]);
  const users = labels.map((id) => ({ id, rows: [] as number[], liked: [] as number[] }));
  codes.forEach((code, row) => {
    if (code < 0 || Number.isNaN(ratings[row])) return;
    users[code].rows.push(row);
    if (liked === undefined ? ratings[row] > 0 : ratings[row] >= liked) users[code].liked.push(row);
  });
  return users;
}

/** Ranks all items that a user had not rated in training. The baseline ranks them by popularity. */
export async function readRecommendations(
  data: DataFrame,
  model: ALSModel,
  ranking: Ranking,
): Promise<TestPredictions<RankingOutcomes>> {
  const { k } = ranking;
  const items: TextColumn = await readText(data, model.params.itemCol);
  const users = (await readUsers(data, ranking)).map(({ id, liked }) => ({
    id,
    liked: new Set(liked.flatMap((row) => items.labels[items.codes[row]] ?? [])),
  }));
  const judge = (rank: (id: string) => string[]) =>
    rankingOutcomes(
      k,
      users.map(({ id, liked }) => ({ liked, ranked: rank(id) })),
    );
  return {
    outcomes: judge((id) => model.listFor(id, k).map(({ item }) => item)),
    baseline: judge((id) => model.mostPopular(id, k)),
  };
}

/** For any other model: ranks each user's own test rows by their predictions. The baseline leaves them in their order. */
export async function readRankedRows(
  scored: DataFrame,
  prediction: string,
  ranking: Ranking,
): Promise<TestPredictions<RankingOutcomes>> {
  requireNumeric(await scored.schema(), [prediction], WHO);
  const [scores] = await readNumbers(scored, [prediction]);
  const users = await readUsers(scored, ranking);
  const judge = (rank: (rows: number[]) => number[]) =>
    rankingOutcomes(
      ranking.k,
      users.map(({ rows, liked }) => ({ liked: new Set(liked), ranked: rank(rows) })),
    );
  return {
    outcomes: judge((rows) => rows.filter((row) => !Number.isNaN(scores[row])).sort((a, b) => scores[b] - scores[a])),
    baseline: judge((rows) => rows),
  };
}

export async function readClusters(scored: DataFrame, model: KMeansModel): Promise<TestPredictions<ClusterOutcomes>> {
  const { featuresCol, predictionCol, means } = model.params;
  const batches: [NumberColumn, VectorColumn][] = [];
  const requests = [{ name: predictionCol, as: 'number' } as const, { name: featuresCol, as: 'vector' } as const];
  for await (const { columns } of scored.columnBatches(requests)) batches.push(columns as [NumberColumn, VectorColumn]);
  const labels = concat(
    Float64Array,
    batches.map(([clusters]) => clusters.values),
  );
  const points = Array.from(means, (mean, f) =>
    concat(
      Float64Array,
      batches.map(([, vector]) => vector.slots[f]),
    ).map((value) => (Number.isNaN(value) ? mean : value)),
  );
  return { outcomes: { kind: 'clustering', labels, points } };
}

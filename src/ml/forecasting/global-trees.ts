// One set of boosted trees for all series and all steps, and a linear regression that learns from the same examples.
import { remembered } from '../../base/maps.js';
import { compareText } from '../../base/text.js';
import { draw } from '../random.js';
import { boost } from '../trees/boosting.js';
import { MAX_BINS } from '../trees/cuts.js';
import type { Forest } from '../trees/forest.js';
import { predictForest } from '../trees/predictor.js';
import { survey } from '../trees/survey.js';
import { datePartsAt, seasonsOf, yearLength } from './calendar.js';
import { Driver, strongestPull } from './drivers.js';
import { fitLinear, linearCorrection, type GlobalLinear, type LinearExample } from './global-linear.js';
import { withoutHolidays } from './holiday-effects.js';
import { LaggedSeries, PLAIN_FEATURES } from './lag-features.js';
import { firstPeriod, lastPeriod, withoutGaps, type Covariate, type Panel, type Series } from './series.js';

/** The steps from one origin say much the same, so a table gets fewer examples than it has pairs. */
const EXAMPLES = { usual: 40_000, most: 80_000 };
const FEWEST_EXAMPLES = 100;
const BATCH_ROWS = 20_000;
const RECENT_KNOWN = 8;
/** In a shorter history, the place in the year only says when. The trees would take its last days for all that come after. */
const LEAST_YEARS = 1.25;
/** In units of a series' movement. Labels beyond it are squeezed, which is as robust as absolute loss and twice as fast. */
const KNEE = 0.5;

export interface GlobalTrees {
  forest: Forest;
  /** Trees that were stored without it have no features of the seasons' shapes either. */
  linear?: GlobalLinear;
  /** The columns that it reads, with the categories that it knows. */
  known: Covariate[];
  traits: Covariate[];
}

export interface FitHooks {
  signal: AbortSignal;
  progress(fraction: number): void;
}

type Columns = Pick<GlobalTrees, 'known' | 'traits'>;

/** Only the categories that occur, in an order that the table's rows have no say in. */
function asSeen({ name, labels }: Covariate, values: Iterable<number>[]): Covariate {
  if (!labels) return { name };
  const counts = new Map<string, number>();
  for (const seriesValues of values) {
    for (const code of seriesValues) if (code >= 0) counts.set(labels[code], (counts.get(labels[code]) ?? 0) + 1);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1] || compareText(a[0], b[0]));
  return { name, labels: commonest.slice(0, MAX_BINS - 1).map(([label]) => label) };
}

function columnsOf({ series, known, traits }: Panel): Columns {
  const tellsApart = (i: number): boolean => series.some((other) => !Object.is(other.traits[i], series[0].traits[i]));
  return {
    known: known.map((column, i) =>
      asSeen(
        column,
        series.map((oneSeries) => oneSeries.known[i].subarray(0, oneSeries.values.length)),
      ),
    ),
    traits: traits.flatMap((trait, i) =>
      trait.changesAt === undefined && tellsApart(i)
        ? asSeen(trait, [series.map((oneSeries) => oneSeries.traits[i])])
        : [],
    ),
  };
}

/** Finds the model's column among the panel's, and turns the panel's codes into the model's. */
function readerOf(wanted: Covariate, given: Covariate[]): { at: number; code: (value: number) => number } {
  const at = given.findIndex(({ name }) => name.toLowerCase() === wanted.name.toLowerCase());
  const codes = new Map(wanted.labels?.map((label, code) => [label, code]));
  const textOf = (value: number): string => given[at].labels?.[value] ?? String(value);
  if (wanted.labels) return { at, code: (value) => codes.get(textOf(value)) ?? NaN };
  return { at, code: given[at].labels ? (value) => Number(textOf(value)) : (value) => value };
}

/** Makes, for each series, the function that gives a row of features. The traits come last. */
function featuresFor(panel: Panel, columns: Columns, { hasShapes = true, hasYears = true }) {
  const seasons = seasonsOf(panel.calendar);
  const season = seasons.at(0) ?? 1;
  const knownReaders = columns.known.map((column) => readerOf(column, panel.known));
  const traitReaders = columns.traits.map((column) => readerOf(column, panel.traits));
  const dates = new Map<number, number[]>();
  const partsAt = (period: number): number[] => datePartsAt(panel.calendar, period);
  const dateAt = (period: number): number[] =>
    remembered(dates, period, () => (hasYears ? partsAt(period) : partsAt(period).with(-1, 0)));

  return (series: Series) => {
    const lagged = new LaggedSeries(withoutGaps(series.values, seasons), seasons);
    const known = knownReaders.map(({ at, code }) => series.known[at].map(code));
    const traits = traitReaders.map(({ at, code }) => code(series.traits[at]));
    const drivers = known.flatMap((values, i) =>
      columns.known[i].labels ? [] : new Driver(series.values, values, seasons),
    );
    const baseAt = (origin: number, step: number): number =>
      lagged.base(origin, step) + strongestPull(drivers, origin, step).effect;
    const rowAt = (origin: number, step: number): { row: number[]; lags: number[] } => {
      const row = lagged.features(origin, step);
      if (hasShapes) row.push(...lagged.shapeFeatures(origin, step));
      const lags = row.slice(PLAIN_FEATURES);
      const target = origin + step;
      row.push(...dateAt(series.start + target));
      if (drivers.length > 0) {
        const { effect, strength } = strongestPull(drivers, origin, step);
        row.push(effect / (lagged.scale(origin) || 1), strength);
      }
      // The lags carry the effect of these columns' past values, so the trees must see those too.
      for (const values of known) {
        const recent = values.subarray(Math.max(0, origin + 1 - RECENT_KNOWN), origin + 1).filter(Number.isFinite);
        const usual = recent.reduce((sum, value) => sum + value, 0) / recent.length;
        const lastSeason = values[target - Math.ceil(step / season) * season] ?? NaN;
        row.push(values[target] - usual, values[target] - lastSeason, values[target] - values[origin]);
      }
      for (const values of known) row.push(values[target]);
      row.push(...traits);
      return { row, lags };
    };
    return { lagged, baseAt, rowAt };
  };
}

function byColumn(rows: number[][]): Float64Array[] {
  const columns = rows[0].map(() => new Float64Array(rows.length));
  rows.forEach((row, i) => row.forEach((value, feature) => (columns[feature][i] = value)));
  return columns;
}

/** Draws origins and steps evenly from all that the history has, up to a number that bounds the time. */
function examplesOf(panel: Panel, columns: Columns): (LinearExample & { row: number[] })[] {
  const { horizon } = panel.task;
  const hasYears = lastPeriod(panel) - firstPeriod(panel) >= LEAST_YEARS * (yearLength(panel.calendar) ?? 0);
  const featuresOf = featuresFor(panel, columns, { hasYears });
  const pairs = panel.series.reduce((sum, { values }) => sum + values.length * horizon, 0);
  const wanted = Math.min(EXAMPLES.most, Math.max(EXAMPLES.usual, pairs / horizon));
  const stride = Math.max(1, pairs / wanted);
  const examples: ReturnType<typeof examplesOf> = [];
  let drawn = 0;
  let passed = 0;
  const nextPair = (): number => Math.floor((drawn + draw(0, drawn)) * stride) - passed;
  for (const series of panel.series) {
    const { values } = series;
    const { lagged, baseAt, rowAt } = featuresOf(series);
    for (; nextPair() < values.length * horizon; drawn++) {
      const origin = Math.floor(nextPair() / horizon);
      const step = (nextPair() % horizon) + 1;
      const scale = lagged.scale(origin);
      // A gap is filled from what came after it, so no example starts in one.
      if (origin < 2 || scale === 0 || Number.isNaN(values[origin] + values[origin + step])) continue;
      const label = (values[origin + step] - baseAt(origin, step)) / scale;
      examples.push({ step, label, ...rowAt(origin, step) });
    }
    passed += values.length * horizon;
  }
  return examples;
}

/** Undefined where there is too little history to learn from. */
export async function fitTrees(given: Panel, hooks: FitHooks): Promise<GlobalTrees | undefined> {
  const { panel } = withoutHolidays(given);
  const columns = columnsOf(panel);
  const examples = examplesOf(panel, columns);
  const rows = examples.map(({ row }) => row);
  if (rows.length < FEWEST_EXAMPLES) return undefined;
  const features = byColumn(rows);
  const last = [...columns.known, ...columns.traits].map((column) => column.labels !== undefined);
  const categorical = [...new Array<boolean>(features.length - last.length).fill(false), ...last];
  const read = () => [{ features, labels: Float64Array.from(examples, ({ label }) => Math.asinh(label / KNEE)) }];
  const surveyed = await survey({ rows: rows.length, features: features.length, categorical, read }, MAX_BINS);
  const sampled = Math.ceil(0.6 * features.length);
  const { forests } = await boost(
    surveyed,
    {
      rounds: Math.min(200, 50 + Math.ceil(rows.length / 50)),
      seed: 0,
      rules: {
        maxDepth: 6,
        minCount: 20,
        minGain: 0,
        lambda: 1,
        stepSize: 0.08,
        subsamplingRate: 1,
        bootstrap: false,
        featuresPerTree: sampled,
        featuresPerNode: sampled,
        categorySmoothing: 10,
      },
    },
    {
      signal: hooks.signal,
      progress: (fraction) => hooks.progress(fraction),
      save: () => Promise.resolve(),
      restore: () => Promise.resolve(undefined),
    },
  );
  return { forest: forests[0], linear: fitLinear(examples, panel.task.horizon), ...columns };
}

/** Each series' coming periods, one series after another. */
export function globalForecasts(fitted: GlobalTrees, panel: Panel): { trees: Float64Array; linear: Float64Array } {
  const { horizon } = panel.task;
  const featuresOf = featuresFor(panel, fitted, { hasShapes: fitted.linear !== undefined });
  const [trees, linear] = [0, 1].map(() => new Float64Array(panel.series.length * horizon));
  const perBatch = Math.ceil(BATCH_ROWS / horizon);
  for (let first = 0; first < panel.series.length; first += perBatch) {
    const examples = panel.series.slice(first, first + perBatch).flatMap((series) => {
      const { lagged, baseAt, rowAt } = featuresOf(series);
      const origin = series.values.length - 1;
      return Array.from({ length: horizon }, (_, i) => ({
        ...rowAt(origin, i + 1),
        base: baseAt(origin, i + 1),
        scale: lagged.scale(origin),
      }));
    });
    const corrections = predictForest(fitted.forest, byColumn(examples.map(({ row }) => row)), examples.length);
    examples.forEach(({ base, scale, lags }, i) => {
      const at = first * horizon + i;
      trees[at] = base + scale * KNEE * Math.sinh(corrections[i]);
      linear[at] = base + scale * (fitted.linear ? linearCorrection(fitted.linear, (i % horizon) + 1, lags) : 0);
    });
  }
  return { trees, linear };
}

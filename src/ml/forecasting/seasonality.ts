import { mean } from './series.js';

/** The one-sided 95% point of the normal distribution. */
const Z = 1.645;
const CLEAR_CORRELATION = 0.3;

/** Whether the autocorrelation a season apart is more than those before it explain. */
export function isSeasonal(y: Float64Array, season: number): boolean {
  if (season < 2 || y.length < 2 * season) return false;
  const centre = mean(y);
  const covariance = (lag: number): number => {
    let sum = 0;
    for (let t = lag; t < y.length; t++) sum += (y[t] - centre) * (y[t - lag] - centre);
    return sum;
  };
  const variance = covariance(0);
  let earlier = 0;
  for (let lag = 1; lag < season; lag++) earlier += (covariance(lag) / variance) ** 2;
  return Math.abs(covariance(season) / variance) > Z * Math.sqrt((1 + 2 * earlier) / y.length);
}

/** The centred mean over one season. It is NaN within half a season of either end. */
function movingAverage(y: Float64Array, season: number): Float64Array {
  const half = season >> 1;
  const sums = new Float64Array(y.length + 1);
  for (let t = 0; t < y.length; t++) sums[t + 1] = sums[t] + y[t];
  const trend = new Float64Array(y.length).fill(NaN);
  for (let t = half; t < y.length - half; t++) {
    const overlap = season % 2 === 0 ? (y[t - half] + y[t + half]) / 2 : 0;
    trend[t] = (sums[t + half + 1] - sums[t - half] - overlap) / season;
  }
  return trend;
}

/** Whether values a season apart go together once the trend is out. It needs less history than `isSeasonal` does. */
export function repeats(y: Float64Array, season: number): boolean {
  const half = season >> 1;
  const rest = movingAverage(y, season)
    .map((trend, t) => y[t] - trend)
    .subarray(half, y.length - half);
  const earlier = rest.subarray(0, -season);
  const later = rest.subarray(season);
  const product = (a: Float64Array, b: Float64Array): number => a.reduce((sum, value, t) => sum + value * b[t], 0);
  const correlation = product(earlier, later) / Math.sqrt(product(earlier, earlier) * product(later, later));
  return correlation > Math.max(CLEAR_CORRELATION, Z / Math.sqrt(later.length));
}

/** Classical decomposition's index for each place in the season, counted from the first value. It needs two seasons. */
export function seasonalIndices(y: Float64Array, season: number, multiplies: boolean): Float64Array {
  const trend = movingAverage(y, season);
  const sums = new Float64Array(season);
  const counts = new Float64Array(season);
  for (let t = 0; t < y.length; t++) {
    if (Number.isNaN(trend[t])) continue;
    sums[t % season] += multiplies ? y[t] / trend[t] : y[t] - trend[t];
    counts[t % season]++;
  }
  const indices = sums.map((sum, place) => sum / counts[place]);
  const centre = mean(indices);
  return indices.map((index) => (multiplies ? index / centre : index - centre));
}

/** How much a cycle counts towards the next one's shape. */
const MEMORY = 0.8;

/** An additive season whose shape may drift: each value is a mean of its place's, the nearer cycles counting more. */
function driftingSeason(y: Float64Array, season: number): Float64Array {
  const trend = movingAverage(y, season);
  const half = season >> 1;
  trend.fill(trend[half], 0, half).fill(trend[y.length - half - 1], y.length - half);
  const rest = y.map((value, t) => value - trend[t]);
  const before = rest.slice();
  const after = rest.slice();
  const [weightBefore, weightAfter] = [0, 1].map(() => new Float64Array(y.length).fill(1));
  for (let t = season, back = y.length - 1 - season; t < y.length; t++, back--) {
    before[t] += MEMORY * before[t - season];
    weightBefore[t] += MEMORY * weightBefore[t - season];
    after[back] += MEMORY * after[back + season];
    weightAfter[back] += MEMORY * weightAfter[back + season];
  }
  return rest.map((residual, t) => (before[t] + after[t] - residual) / (weightBefore[t] + weightAfter[t] - 1));
}

/** Takes several seasons out in turn, as MSTL does. `ahead` is their sum in each coming period. */
export function withoutSeasons(
  y: Float64Array,
  seasons: number[],
  horizon: number,
): { adjusted: Float64Array; ahead: Float64Array } {
  const parts = seasons.map((): Float64Array => new Float64Array(y.length));
  let adjusted = y;
  for (let pass = 0; pass < 2; pass++) {
    seasons.forEach((season, i) => {
      const withSeason = adjusted.map((value, t) => value + parts[i][t]);
      parts[i] = driftingSeason(withSeason, season);
      adjusted = withSeason.map((value, t) => value - parts[i][t]);
    });
  }
  const ahead = new Float64Array(horizon).map((_, step) =>
    seasons.reduce((sum, season, i) => sum + parts[i][y.length - season + (step % season)], 0),
  );
  return { adjusted, ahead };
}

/** Repeats the last season, or in a shorter series the last value. */
export function seasonalNaive(y: Float64Array, season: number, horizon: number): Float64Array {
  const cycle = y.length >= season ? season : 1;
  return new Float64Array(horizon).map((_, step) => y[y.length - cycle + (step % cycle)]);
}

// What the trees see of a series, from one origin, about one step ahead. All is in units of the series' own movement.

import { remembered } from '../../base/maps.js';

const LAGS = 6;
/** So many of a row's first features are no differences of values. */
export const PLAIN_FEATURES = 4;
const CYCLES = 4;
/** How much of a surprise a season's running shape takes on, and at how many usual surprises that is clipped. */
const SHAPE = { rate: 0.25, clip: 2.5, memory: 200 };

/** A season's shape as it stood after each period, how far each value lay from it, and the running sum of that, clipped. */
interface RunningShape {
  shape: Float64Array;
  surprises: Float64Array;
  sums: Float64Array;
}

function runningShape(y: Float64Array, season: number): RunningShape {
  const [shape, surprises, sums] = [y.slice(), new Float64Array(y.length), new Float64Array(y.length + 1)];
  let usual = 0;
  for (let t = season; t < y.length; t++) {
    surprises[t] = y[t] - shape[t - season];
    usual += (Math.abs(surprises[t]) - usual) / Math.min(t - season + 1, SHAPE.memory);
    const clipped = Math.max(-SHAPE.clip * usual, Math.min(SHAPE.clip * usual, surprises[t]));
    shape[t] = shape[t - season] + Math.max(SHAPE.rate, 1 / (Math.floor(t / season) + 1)) * clipped;
    sums[t + 1] = sums[t] + clipped;
  }
  return { shape, surprises, sums };
}

/** A series without gaps, with running sums for its windows. */
export class LaggedSeries {
  private readonly sums: Float64Array;
  private readonly moves: Float64Array;
  private readonly zeros: Float64Array;
  /** The periods over which the level is taken. */
  private readonly window: number;
  private readonly shapes = new Map<number, RunningShape>();

  constructor(
    private readonly y: Float64Array,
    private readonly seasons: number[],
  ) {
    this.window = seasons.at(0) ?? 4;
    [this.sums, this.moves, this.zeros] = [0, 1, 2].map(() => new Float64Array(y.length + 1));
    y.forEach((value, t) => {
      this.sums[t + 1] = this.sums[t] + value;
      this.moves[t + 1] = this.moves[t] + Math.abs(value - y[Math.max(0, t - 1)]);
      this.zeros[t + 1] = this.zeros[t] + (value === 0 ? 1 : 0);
    });
  }

  /** The mean of up to `length` values that end at `end`. */
  private meanOf(sums: Float64Array, end: number, length: number): number {
    if (end < 0) return NaN;
    const from = Math.max(0, end + 1 - length);
    return (sums[end + 1] - sums[from]) / (end + 1 - from);
  }

  private at(t: number): number {
    return t < 0 ? NaN : this.y[t];
  }

  private level(end: number, length = this.window): number {
    return this.meanOf(this.sums, end, length);
  }

  /** It is 0 for a series that has not moved. */
  scale(origin: number): number {
    return this.meanOf(this.moves, origin, Math.max(24, 3 * this.window)) || this.meanOf(this.moves, origin, Infinity);
  }

  /** The mean, over the last cycles, of how far the target's place lay above the `length` values up to the origin's. */
  private rise(origin: number, step: number, season: number, length: number, cycles: number): number {
    const first = Math.ceil(step / season);
    let sum = 0;
    let count = 0;
    for (let back = first * season; count < cycles && origin - back >= 0; back += season, count++)
      sum += this.y[origin + step - back] - this.level(origin - back, length);
    return sum / count;
  }

  /** The forecast that the trees correct: the level, and the usual way from there to the target's place in the season. */
  base(origin: number, step: number): number {
    const { window } = this;
    if (this.seasons.length === 0 || origin < Math.ceil(step / window) * window) return this.level(origin, 2);
    const from = (length: number): number =>
      this.level(origin, length) + this.rise(origin, step, window, length, CYCLES);
    return (from(2) + from(window)) / 2;
  }

  /** `origin` is the position of the last value that may be read. */
  features(origin: number, step: number): number[] {
    const { window } = this;
    const base = this.base(origin, step);
    const scale = this.scale(origin) || 1;
    const level = this.level(origin);
    const row = [step, Math.min(origin, 4 * window), level / scale, this.meanOf(this.zeros, origin, 2 * window)];
    const add = (difference: number): number => row.push(difference / scale);
    for (let lag = 0; lag < LAGS; lag++) add(this.at(origin - lag) - (lag === 0 ? base : this.y[origin]));
    for (const length of [3, window, 2 * window, 4 * window]) add(this.level(origin, length) - base);
    add(level - this.level(origin - window));
    add(step * (level - this.level(origin - 3 * window)));
    add(this.meanOf(this.moves, origin, window));
    for (const season of this.seasons) {
      const back = Math.ceil(step / season) * season;
      for (let cycle = 0; cycle < 3; cycle++) add(this.at(origin + step - back - cycle * season) - base);
      for (const length of [1, 4, window]) {
        add(this.level(origin, length) + this.rise(origin, step, season, length, 1) - base);
        add(this.level(origin, length) + this.rise(origin, step, season, length, CYCLES) - base);
        add(this.level(origin, length) - this.level(origin - season, length));
      }
      // A holiday may fall a period earlier or later than it did.
      const then = origin + step - back;
      add(this.at(then - 1) - this.at(then));
      add(then < origin ? this.at(then + 1) - this.at(then) : NaN);
    }
    return row;
  }

  /** The features that go by each season's running shape, and the slopes over several spans. */
  shapeFeatures(origin: number, step: number): number[] {
    const { window } = this;
    const base = this.base(origin, step);
    const shapeOf = (season: number): RunningShape =>
      remembered(this.shapes, season, () => runningShape(this.y, season));
    const year = 52 * window;
    const row: number[] = [];
    for (const season of this.seasons.filter((length) => length !== year)) {
      const { shape, surprises, sums } = shapeOf(season);
      const then = origin + step - Math.ceil(step / season) * season;
      row.push(shape[then] - base, surprises[then], surprises[origin], surprises[origin] - surprises[origin - 1]);
      for (const length of [3, window, 4 * window]) row.push(this.meanOf(sums, origin, length));
    }
    if (this.seasons.includes(year)) {
      const { surprises } = shapeOf(window);
      // A holiday keeps its weekday, or its date, which moves by a day each year and by two after a leap day.
      for (const lag of [year, year + 1, year + 2, 2 * year, 2 * year + 2, 2 * year + 3])
        row.push(step <= lag ? surprises[origin + step - lag] : NaN);
      row.push(surprises[origin - year], surprises[origin - year - 1]);
    }
    for (const span of [2, 6, 12, 24, origin]) row.push((step * (this.y[origin] - this.at(origin - span))) / span);
    row.push(this.level(origin, Infinity) - base);
    const scale = this.scale(origin) || 1;
    return row.map((difference) => difference / scale);
  }
}

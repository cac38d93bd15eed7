// What the trees see of a series, from one origin, about one step ahead. All is in units of the series' own movement.

const LAGS = 6;
const CYCLES = 4;

/** A series without gaps, with running sums for its windows. */
export class LaggedSeries {
  private readonly sums: Float64Array;
  private readonly moves: Float64Array;
  private readonly zeros: Float64Array;
  /** The periods over which the level is taken. */
  private readonly window: number;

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
}

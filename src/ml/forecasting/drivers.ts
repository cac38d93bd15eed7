// How a series follows a number that is known ahead. Trees alone would draw a straight line in a few coarse steps.
import { LaggedSeries } from './lag-features.js';
import { withoutGaps } from './series.js';

/** A slope counts for nothing unless it is more than this many standard errors from 0. */
const STANDARD_ERRORS = 3;

export interface Pull {
  /** What the coming value of the column adds to a forecast from the series' own past. */
  effect: number;
  /** The share of the series' changes that the column's changes explain. */
  strength: number;
}

const NO_PULL: Pull = { effect: 0, strength: 0 };

/** A regression of the series' changes over a season on the column's, with running sums so that any origin is quick. */
export class Driver {
  private readonly lagged: LaggedSeries;
  private readonly sums: { count: number; xx: number; xy: number; yy: number }[] = [];

  /** `x` goes on past the end of `y`. Both may have gaps. */
  constructor(
    y: Float64Array,
    private readonly x: Float64Array,
    seasons: number[],
  ) {
    const lag = seasons.at(0) ?? 1;
    const past = x.slice(0, y.length);
    past[0] = past.find(Number.isFinite) ?? NaN;
    this.lagged = new LaggedSeries(withoutGaps(past, seasons), seasons);
    let sum = { count: 0, xx: 0, xy: 0, yy: 0 };
    for (let t = 0; t < y.length; t++) {
      const dx = x[t] - x[t - lag];
      const dy = y[t] - y[t - lag];
      if (Number.isFinite(dx + dy))
        sum = { count: sum.count + 1, xx: sum.xx + dx * dx, xy: sum.xy + dx * dy, yy: sum.yy + dy * dy };
      this.sums.push(sum);
    }
  }

  /** `origin` is the position of the last value of the series that may be read. */
  pull(origin: number, step: number): Pull {
    const { count, xx, xy, yy } = this.sums[origin];
    const strength = Math.min(1, (xy / xx) * (xy / yy));
    const squaredT = (strength * (count - 2)) / (1 - strength);
    const trust = 1 - STANDARD_ERRORS ** 2 / squaredT;
    const effect = trust * (xy / xx) * (this.x[origin + step] - this.lagged.base(origin, step));
    return count > 2 && trust > 0 && Number.isFinite(effect) ? { effect, strength } : NO_PULL;
  }
}

/** Columns may say the same, so their effects cannot be added. The others are left to the trees. */
export function strongestPull(drivers: Driver[], origin: number, step: number): Pull {
  return drivers
    .map((driver) => driver.pull(origin, step))
    .reduce((best, pull) => (pull.strength > best.strength ? pull : best), NO_PULL);
}

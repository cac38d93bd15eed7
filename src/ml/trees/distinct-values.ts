import { MAX_BINS } from './cuts.js';

const RECENT = 1024;
/** Spreads whole numbers and short fractions over the places in `recent`. */
const SPREAD = 1021;

/** A feature's first different values, as many as could have a bin each. A sample of the rows misses the rare ones. */
export class DistinctValues {
  readonly found = new Set<number>();
  /** To look here is many times quicker than to ask the set. */
  private readonly recent = new Float64Array(RECENT).fill(NaN);

  add(values: Float64Array): void {
    const { found, recent } = this;
    if (found.size >= MAX_BINS) return;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      const place = (value * SPREAD) & (RECENT - 1);
      if (recent[place] === value || Number.isNaN(value)) continue;
      recent[place] = value;
      if (found.add(value).size >= MAX_BINS) return;
    }
  }
}

// A category's code can be any number, but a tree has only so many bins. The most frequent codes get one each.
import { countBelow } from '../../base/sorted.js';
import { MAX_BINS } from './cuts.js';

/** The bin of all other categories, whether rare or unseen. */
export const OTHER_BIN = MAX_BINS - 1;
/** Bounds the memory for a column in which nearly every row has a code of its own. */
const MOST_COUNTED = 1_000_000;

/** A feature's codes that have a bin, in ascending order. A code's bin is its position. */
export interface Categories {
  feature: number;
  codes: Float64Array;
}

export class CodeCounts {
  private readonly tallies = new Map<number, { code: number; rows: number }>();

  constructor(readonly feature: number) {}

  add(values: Float64Array): void {
    for (const code of values) {
      const tally = this.tallies.get(code);
      if (tally) tally.rows++;
      else if (!Number.isNaN(code) && this.tallies.size < MOST_COUNTED) this.tallies.set(code, { code, rows: 1 });
    }
  }

  mostFrequent(): Categories {
    const ranked = [...this.tallies.values()].sort((a, b) => b.rows - a.rows || a.code - b.code);
    return { feature: this.feature, codes: Float64Array.from(ranked.slice(0, OTHER_BIN), ({ code }) => code).sort() };
  }
}

function binOf(code: number, codes: Float64Array): number {
  // An indexer's codes are their own bins.
  if (codes[code & 255] === code) return code & 255;
  if (Number.isNaN(code)) return NaN;
  const bin = countBelow(codes, code);
  return codes[bin] === code ? bin : OTHER_BIN;
}

/** The features, with each category's bin in place of its code. A model that lists no codes takes them as bins. */
export function withCategoryBins(features: Float64Array[], categories: Categories[] = []): Float64Array[] {
  const binned = features.slice();
  for (const { feature, codes } of categories) {
    const values = features[feature];
    const bins = (binned[feature] = new Float64Array(values.length));
    for (let row = 0; row < values.length; row++) bins[row] = binOf(values[row], codes);
  }
  return binned;
}

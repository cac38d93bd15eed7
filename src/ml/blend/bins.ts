import { MAX_BINS } from '../trees/cuts.js';

/** Writes how many cuts lie below each value, or MAX_BINS for a blank, from `first` on and `stride` apart. */
export function binInto(values: Float64Array, cuts: number[], bins: Uint8Array, first: number, stride: number): void {
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    let low = 0;
    for (let high = cuts.length; low < high;) {
      const middle = (low + high) >> 1;
      if (cuts[middle] < value) low = middle + 1;
      else high = middle;
    }
    bins[first + row * stride] = Number.isNaN(value) ? MAX_BINS : low;
  }
}

/** The test of a node that does not split. All rows go left. */
export const NO_SPLIT = 255;

/** A test is a feature, a lowest bin and a width. The range wraps round, so one that starts at the blanks' bin takes those too. */
export function goesLeft(test: number, bin: number): boolean {
  return ((bin - (test >>> 8)) & 255) <= (test & 255);
}

export const featureOf = (test: number): number => test >>> 16;

/** A range that starts at the lowest bin, or ends at the highest, can take the blanks too. */
export function withBlanksLeft(test: number): number {
  const low = (test >>> 8) & 255;
  const width = test & 255;
  if (low === 0 && width < MAX_BINS - 1) return (test | (MAX_BINS << 8)) + 1;
  return low > 0 && low + width === MAX_BINS - 1 ? test + 1 : test;
}

/** Bins 0 to 254 hold values; bin 255 is for missing ones. */
export const MAX_BINS = 255;
/** A set of categories has a bit for each bin. */
export const SET_BYTES = 32;

/** The bytes that one feature's cuts take in a kernel's memory. */
export const CUT_BYTES = 256 * 8;

/** Gives category `i` bin `i`. The categories from 254 on share the last. */
export const CATEGORY_CUTS = Array.from({ length: MAX_BINS - 1 }, (_, i) => i + 0.5);

export function categoryBin(value: number): number {
  return Number.isNaN(value) ? MAX_BINS : Math.max(0, Math.min(MAX_BINS - 1, Math.ceil(value - 0.5)));
}

function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle >= low && middle < high ? middle : low;
}

/**
 * Chooses where a feature's bins end: a value is in the first bin whose cut it does not exceed. Bins hold about as many
 * values each, and a value that is frequent enough gets one to itself. Sorts `sample` in place.
 * Where it leaves bins to spare, each of the `known` values that it lacks is added once.
 */
export function chooseCuts(sample: Float64Array, maxBins: number, known: Iterable<number> = []): number[] {
  sample.sort();
  const values: number[] = [];
  const counts: number[] = [];
  let rest = 0;
  for (; rest < sample.length && !Number.isNaN(sample[rest]); rest++) {
    if (rest > 0 && sample[rest] === sample[rest - 1]) counts[counts.length - 1]++;
    else counts[values.push(sample[rest]) - 1] = 1;
  }
  const sampled = values.length < maxBins ? new Set(values) : undefined;
  const missed = sampled ? [...known].filter((value) => !sampled.has(value)) : [];
  if (missed.length > 0) {
    const whole = new Float64Array(sample.length + missed.length);
    whole.set(sample);
    whole.set(missed, sample.length);
    return chooseCuts(whole, maxBins);
  }
  if (values.length <= maxBins) return values.slice(1).map((value, i) => between(values[i], value));

  const frequent = rest / maxBins;
  let freeBins = maxBins;
  for (const count of counts) {
    if (count < frequent) continue;
    freeBins--;
    rest -= count;
  }
  const cuts: number[] = [];
  let filled = 0;
  for (let i = 0; i < values.length - 1 && cuts.length < maxBins - 1; i++) {
    const rowsPerBin = rest / Math.max(1, freeBins);
    if (counts[i] < frequent) {
      filled += counts[i];
      if (filled < (counts[i + 1] < frequent ? rowsPerBin : rowsPerBin / 2)) continue;
      freeBins--;
    }
    cuts.push(between(values[i], values[i + 1]));
    rest -= filled;
    filled = 0;
  }
  return cuts;
}

/** Writes cuts as the binning kernel wants them, and gives the capacity to tell it. */
export function writeCuts(memory: WebAssembly.Memory, address: number, cuts: readonly number[]): number {
  new Float64Array(memory.buffer, address, 256).fill(Infinity).set(cuts);
  return 2 ** Math.ceil(Math.log2(cuts.length + 1));
}

import { BraiseError } from '../../base/errors.js';
import { mix32 } from '../../base/hash.js';
import type { Examples } from '../examples.js';
import { CATEGORY_CUTS, chooseCuts } from './cuts.js';

const SAMPLE_ROWS = 100_000;
/** Sorting each feature's sample takes time, so a wide table gets a smaller one: 100 rows to a bin, while memory allows. */
const SAMPLE_CELLS = 2_000_000;
const FEWEST_ROWS = 25_500;
const MOST_CELLS = 20_000_000;
/** Up to this much, the first pass's batches are kept for the second rather than read again. */
const KEPT_BYTES = 256e6;

export interface ExampleSource {
  /** An upper bound on the number of rows. */
  rows: number;
  features: number;
  /** For each feature, whether its values are categories rather than ordered. */
  categorical: boolean[];
  read(): AsyncIterable<Examples> | Iterable<Examples>;
}

/** What one pass over the training rows tells. */
export interface Survey {
  rows: number;
  cuts: number[][];
  categorical: boolean[];
  /** Weighted. */
  labelMean: number;
  /** Of a sample. */
  labelMedian: number;
  lowestLabel: number;
  meanWeight: number;
  /** A power of two that brings the centred labels near 1, where 32-bit floats hold them well. */
  labelUnit: number;
  read: ExampleSource['read'];
}

export async function survey(source: ExampleSource, maxBins: number): Promise<Survey> {
  const wanted = Math.max(FEWEST_ROWS, SAMPLE_CELLS / source.features);
  const size = Math.ceil(Math.min(source.rows, SAMPLE_ROWS, wanted, MOST_CELLS / source.features));
  const stride = source.rows / size;
  // The jitter keeps a fixed stride from falling into step with the data.
  const sampledRow = (i: number): number => Math.floor(i * stride) + ((mix32(i) >>> 0) % Math.floor(stride));
  const samples = Array.from({ length: source.features }, () => new Float64Array(size));
  const sampledLabels = new Float64Array(size);
  let weight = 0;
  const kept: Examples[] | undefined = source.rows * (source.features + 1) * 8 <= KEPT_BYTES ? [] : undefined;
  let rows = 0;
  let sampled = 0;
  let sum = 0;
  let low = Infinity;
  let high = -Infinity;

  for await (const batch of source.read()) {
    const { features, labels, weights } = batch;
    for (let row = 0; row < labels.length; row++) {
      const label = labels[row];
      sum += weights ? weights[row] * label : label;
      if (label < low) low = label;
      if (label > high) high = label;
    }
    const picked: number[] = [];
    for (
      let row: number;
      sampled + picked.length < size && (row = sampledRow(sampled + picked.length) - rows) < labels.length;
    )
      picked.push(row);
    [...features, labels].forEach((values, f) => {
      const sample = samples[f] ?? sampledLabels;
      for (let i = 0; i < picked.length; i++) sample[sampled + i] = values[picked[i]];
    });
    sampled += picked.length;
    rows += labels.length;
    weight += weights?.reduce((total, rowWeight) => total + rowWeight, 0) ?? labels.length;
    kept?.push(batch);
  }
  // Leaving out unlabelled rows made the stride too long for those that remain.
  if (rows > 0 && sampled < Math.min(rows, size) / 2) return survey({ ...source, rows }, maxBins);
  if (rows > 0 && !Number.isFinite(sum + (high - low))) {
    throw new BraiseError('The labels are too large to add up. Scale them down, or filter out the extreme rows.');
  }
  return {
    rows,
    cuts: samples.map((sample, f) =>
      source.categorical[f] ? CATEGORY_CUTS : chooseCuts(sample.subarray(0, sampled), maxBins),
    ),
    categorical: source.categorical,
    labelMedian: sampledLabels.subarray(0, sampled).sort()[sampled >> 1],
    lowestLabel: low,
    meanWeight: weight / rows,
    labelMean: low === high ? low : sum / weight,
    labelUnit: high > low ? 2 ** Math.floor(Math.log2(high - low)) : 1,
    read: kept ? () => kept.splice(0) : () => source.read(),
  };
}

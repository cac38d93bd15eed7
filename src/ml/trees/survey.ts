import { mix32 } from '../../base/hash.js';
import type { Examples } from '../examples.js';
import { CodeCounts, withCategoryBins, type Categories } from './categories.js';
import { CATEGORY_CUTS, chooseCuts } from './cuts.js';
import { DistinctValues } from './distinct-values.js';
import { LabelSums, type LabelSummary } from './label-summary.js';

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
export interface Survey extends LabelSummary {
  rows: number;
  cuts: number[][];
  categorical: boolean[];
  categories: Categories[];
  /** Gives each category's bin in place of its code. */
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
  const distinct = source.categorical.map((hasCodes) =>
    hasCodes || size === source.rows ? undefined : new DistinctValues(),
  );
  const codeCounts = source.categorical.flatMap((hasCodes, f) => (hasCodes ? new CodeCounts(f) : []));
  const labelSums = new LabelSums();
  const kept: Examples[] | undefined = source.rows * (source.features + 1) * 8 <= KEPT_BYTES ? [] : undefined;
  let rows = 0;
  let sampled = 0;

  for await (const batch of source.read()) {
    const { features, labels, weights } = batch;
    labelSums.add(labels, weights);
    distinct.forEach((values, f) => values?.add(features[f]));
    for (const counts of codeCounts) counts.add(features[counts.feature]);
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
    kept?.push(batch);
  }
  // Leaving out unlabelled rows made the stride too long for those that remain.
  if (rows > 0 && sampled < Math.min(rows, size) / 2) return survey({ ...source, rows }, maxBins);
  const categories = codeCounts.map((counts) => counts.mostFrequent());
  return {
    rows,
    cuts: samples.map((sample, f) =>
      source.categorical[f] ? CATEGORY_CUTS : chooseCuts(sample.subarray(0, sampled), maxBins, distinct[f]?.found),
    ),
    categorical: source.categorical,
    categories,
    ...labelSums.summary(sampledLabels.subarray(0, sampled)),
    async *read() {
      for await (const batch of kept?.splice(0) ?? source.read())
        yield { ...batch, features: withCategoryBins(batch.features, categories) };
    },
  };
}

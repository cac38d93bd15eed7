// Counts of a column's values in the bins of its profile. They add up across requests and servers, and hold no row.
import { isMissingWord } from '../connectors/files/text-types.js';
import { numberReader, type Spelling } from '../ml/features/number-parser.js';
import type { Distribution, Sample } from '../model/profile.js';

const SAMPLE_ROWS = 20_000;
/** No category is blank, so this stands for any that the profile lacks. */
const UNKNOWN = '';

/** An amount in another unit counts as beyond all known ones, so that many of them show as drift. */
function amountReader(spelling: Spelling): (text: string) => number {
  const read = numberReader(spelling);
  return (text) => {
    const value = read(text);
    return Number.isNaN(value) && !isMissingWord(text) ? Infinity : value;
  };
}

export class Tally {
  /** For each bin, a value that falls into it. */
  private readonly examples: number[] | string[];
  private readonly positions: Map<string, number>;
  private readonly numberIn: (text: string) => number;
  readonly counts: number[];

  constructor(
    private readonly distribution: Distribution,
    spelling?: Spelling,
  ) {
    this.numberIn = spelling ? amountReader(spelling) : Number;
    const { cuts, categories = [] } = distribution;
    this.positions = new Map(categories.map(([value], i) => [value, i]));
    this.examples = cuts ? [-Infinity, ...cuts.values, Infinity] : [...this.positions.keys(), UNKNOWN];
    this.counts = this.examples.map(() => 0);
  }

  private binOf(text: string): number | undefined {
    const cuts = this.distribution.cuts?.values;
    if (!cuts) return this.positions.get(text) ?? this.positions.size;
    const value = this.numberIn(text);
    if (Number.isNaN(value)) return undefined;
    if (value < cuts[0]) return 0;
    const at = cuts.findIndex((cut) => value <= cut);
    return (at < 0 ? cuts.length : at) + 1;
  }

  add(text: string): void {
    const bin = text === '' ? undefined : this.binOf(text);
    if (bin !== undefined) this.counts[bin]++;
  }

  /** Values that lie as far from the profile as those did that were counted here, and in `others`. */
  sampleWith(others: number[][]): Sample {
    const counts = this.counts.map((count, bin) => others.reduce((sum, each) => sum + (each[bin] ?? 0), count));
    const total = counts.reduce((sum, count) => sum + count, 0);
    const scale = Math.min(1, SAMPLE_ROWS / total);
    const values: (number | string)[] = [];
    let upTo = 0;
    for (const [bin, count] of counts.entries()) {
      upTo += count;
      while (values.length < Math.round(upTo * scale)) values.push(this.examples[bin]);
    }
    return { sampled: values.length, values: values as Sample['values'] };
  }
}

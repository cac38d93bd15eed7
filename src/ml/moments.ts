import type { SparseColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { vectorSize, type Field } from '../data/field.js';
import { infiniteValues, noRows, slotName } from './inputs.js';

/** For each position of a vector, over the rows where it is not blank. */
export interface Moments {
  weight: Float64Array;
  mean: Float64Array;
  /** The weighted sum of squared distances from the mean; exactly 0 for a constant. */
  squares: Float64Array;
  min: Float64Array;
  max: Float64Array;
}

/** Welford's updates, which stay exact for a column with a large mean and a small spread. */
export class MomentSums {
  rows = 0;
  private total = 0;
  private readonly listed: Int32Array;
  private readonly blankWeight: Float64Array;
  private readonly moments: Moments;

  constructor(private readonly vector: Field) {
    const zeros = (): Float64Array => new Float64Array(vectorSize(vector));
    this.listed = new Int32Array(vectorSize(vector));
    this.blankWeight = zeros();
    this.moments = {
      weight: zeros(),
      mean: zeros(),
      squares: zeros(),
      min: zeros().fill(Infinity),
      max: zeros().fill(-Infinity),
    };
  }

  private include(slot: number, value: number, rowWeight: number): void {
    const { weight, mean, squares, min, max } = this.moments;
    const distance = value - mean[slot];
    weight[slot] += rowWeight;
    mean[slot] += distance * (rowWeight / weight[slot]);
    squares[slot] += rowWeight * distance * (value - mean[slot]);
    if (value < min[slot]) min[slot] = value;
    if (value > max[slot]) max[slot] = value;
  }

  /** Weights must be above 0. */
  add({ offsets, indices, values }: SparseColumn, weights?: Float64Array): void {
    for (let row = 0; row < offsets.length - 1; row++, this.rows++) {
      const weight = weights ? weights[row] : 1;
      this.total += weight;
      for (let i = offsets[row]; i < offsets[row + 1]; i++) {
        this.listed[indices[i]]++;
        if (Number.isNaN(values[i])) this.blankWeight[indices[i]] += weight;
        else this.include(indices[i], values[i], weight);
      }
    }
  }

  finish(who: string): Moments {
    const { moments } = this;
    if (this.rows === 0) throw noRows(who);
    this.listed.forEach((listed, slot) => {
      const zeroWeight = this.total - moments.weight[slot] - this.blankWeight[slot];
      if (listed < this.rows && zeroWeight > 0) this.include(slot, 0, zeroWeight);
      if (!Number.isFinite(moments.squares[slot])) throw infiniteValues(who, slotName(this.vector, slot));
    });
    return moments;
  }
}

export async function readMoments(dataset: DataFrame, vector: Field, who: string): Promise<Moments> {
  const sums = new MomentSums(vector);
  for await (const { columns } of dataset.columnBatches([{ name: vector.name, as: 'sparse' }])) {
    sums.add(columns[0] as SparseColumn);
  }
  return sums.finish(who);
}

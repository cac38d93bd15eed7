import { toDense, toSparse } from '../data/column-builders.js';
import type { Column, SparseColumn, VectorColumn } from '../data/columns.js';

/** The feature vectors of some rows. Other stages share the arrays, so do not change them. */
export interface Features {
  /** How many rows there are. */
  readonly rows: number;
  /** For each position of the vector, its value in each row. A blank is NaN. */
  readonly slots: Float64Array[];
  /** @internal The vectors without their zeros. */
  readonly sparse: SparseColumn;
}

/** A column of vectors as a learner gets it. */
export class FeatureBatch implements Features {
  private readonly column: VectorColumn | SparseColumn;

  constructor(
    column: Column,
    readonly rows: number,
  ) {
    if (column.kind !== 'vector' && column.kind !== 'sparse') throw new Error(`Features cannot be ${column.kind}.`);
    this.column = column;
  }

  get slots(): Float64Array[] {
    return (this.column.kind === 'vector' ? this.column : toDense(this.column)).slots;
  }

  get sparse(): SparseColumn {
    return this.column.kind === 'sparse' ? this.column : toSparse(this.column);
  }
}

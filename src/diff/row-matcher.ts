// Tells which rows of a table are old and which are new. Both the data checks and the gate ask it.
import { LEARNED } from '../model/training-rows.js';

/** The rows of two tables as numbers below `size`. Equal rows have equal numbers. */
export interface NumberedRows {
  oldIds: Int32Array;
  newIds: Int32Array;
  size: number;
}

/** Pairs a table's rows with those of an earlier table. Each further way of numbering the rows can only add pairs. */
export class RowMatcher {
  /** For each row of the table, the flags of the earlier rows that it matches. A new row has 0. */
  readonly flags: Uint8Array;
  /** For each earlier row, 1 if the table still has it. */
  readonly isFound: Uint8Array;

  /** No earlier row may have the flags 0. `testRows` are positions in the table. */
  constructor(
    private readonly oldFlags: Uint8Array,
    rows: number,
    private readonly testRows: Int32Array = new Int32Array(),
  ) {
    this.flags = new Uint8Array(rows);
    this.isFound = new Uint8Array(oldFlags.length);
  }

  /** For a table whose equal rows are copies of one row. Each gets the flags of all earlier copies. */
  asCopies({ oldIds, newIds, size }: NumberedRows): void {
    const { oldFlags, flags, isFound } = this;
    const known = new Uint8Array(size);
    const occurs = new Uint8Array(size);
    for (let row = 0; row < oldIds.length; row++) known[oldIds[row]] |= oldFlags[row];
    for (let row = 0; row < newIds.length; row++) {
      flags[row] |= known[newIds[row]];
      occurs[newIds[row]] = 1;
    }
    for (let row = 0; row < oldIds.length; row++) isFound[row] |= occurs[oldIds[row]];
  }

  /**
   * For a table whose equal rows are separate cases, so that each earlier row stands for one row now. Rows that a model
   * learned from are first paired with rows outside the test, or a table with few distinct rows would leave none to test on.
   */
  oneToOne({ oldIds, newIds, size }: NumberedRows): void {
    const { oldFlags, flags, isFound, testRows } = this;
    // The unpaired earlier rows of each number, as a linked list.
    const first = new Int32Array(size).fill(-1);
    const next = new Int32Array(oldIds.length);
    for (const learned of [0, LEARNED]) {
      for (let row = 0; row < oldIds.length; row++) {
        if (isFound[row] || (oldFlags[row] & LEARNED) !== learned) continue;
        next[row] = first[oldIds[row]];
        first[oldIds[row]] = row;
      }
    }
    const isTest = new Uint8Array(flags.length);
    for (const row of testRows) if (row >= 0) isTest[row] = 1;
    for (const side of [0, 1]) {
      for (let row = 0; row < flags.length; row++) {
        if (isTest[row] !== side || flags[row]) continue;
        const match = first[newIds[row]];
        if (match < 0) continue;
        first[newIds[row]] = next[match];
        flags[row] = oldFlags[match];
        isFound[match] = 1;
      }
    }
  }

  countFound(): number {
    const { isFound } = this;
    let found = 0;
    for (let row = 0; row < isFound.length; row++) found += isFound[row];
    return found;
  }
}

import { SparseBuilder } from '../../data/column-builders.js';
import type { SparseColumn, TokenColumn } from '../../data/columns.js';

/** Counts each row's words by position; a position of -1 leaves a word out. `weigh` turns a count into the value. */
export function countTerms(
  { offsets, codes, labels }: TokenColumn,
  size: number,
  positionOf: (word: string) => number,
  weigh: (count: number, words: number) => number,
): SparseColumn {
  const known = labels.map(positionOf);
  const positions = codes.map((code) => known[code]);
  const built = new SparseBuilder(size);
  for (let row = 0; row < offsets.length - 1; row++) {
    const rowPositions = positions.subarray(offsets[row], offsets[row + 1]).sort();
    for (let from = 0, to = 0; from < rowPositions.length; from = to) {
      while (to < rowPositions.length && rowPositions[to] === rowPositions[from]) to++;
      if (rowPositions[from] >= 0) built.add(rowPositions[from], weigh(to - from, rowPositions.length));
    }
    built.endRow();
  }
  return built.finish();
}

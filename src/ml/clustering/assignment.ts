// The Hungarian method, with potentials and shortest augmenting paths. It takes time in the cube of the size.

/** For each row of a square table, the column that it gets. No other one-to-one choice has a larger total. */
export function bestAssignment(gains: number[][]): number[] {
  const size = gains.length;
  // Each row's search starts from a column past the last, which stands for that row's having none yet.
  const start = size;
  const rowOf = new Int32Array(size + 1).fill(-1);
  const rowPotentials = new Float64Array(size);
  const columnPotentials = new Float64Array(size + 1);
  for (let added = 0; added < size; added++) {
    const slack = new Float64Array(size).fill(Infinity);
    const cameFrom = new Int32Array(size);
    const isReached = new Uint8Array(size + 1);
    rowOf[start] = added;
    let column = start;
    while (rowOf[column] >= 0) {
      isReached[column] = 1;
      const row = rowOf[column];
      let nearest = -1;
      for (let other = 0; other < size; other++) {
        if (isReached[other]) continue;
        const cost = -gains[row][other] - rowPotentials[row] - columnPotentials[other];
        if (cost < slack[other]) [slack[other], cameFrom[other]] = [cost, column];
        if (nearest < 0 || slack[other] < slack[nearest]) nearest = other;
      }
      const step = slack[nearest];
      for (let other = 0; other <= size; other++) {
        if (isReached[other]) {
          rowPotentials[rowOf[other]] += step;
          columnPotentials[other] -= step;
        } else slack[other] -= step;
      }
      column = nearest;
    }
    // A free column is reached, so each row on the path moves on by one.
    for (; column !== start; column = cameFrom[column]) rowOf[column] = rowOf[cameFrom[column]];
  }
  return gains.map((_, row) => rowOf.indexOf(row));
}

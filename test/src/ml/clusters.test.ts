import { expect, test } from 'vitest';
import { bestAssignment } from '../../../src/ml/clustering/assignment.js';
import { KMeans } from '../../../src/ml/clustering/k-means.js';
import { VectorAssembler } from '../../../src/ml/features/vector-assembler.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session } = useSession();

const orderings = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item, at) => orderings(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

test('no one-to-one choice has a larger total than the best assignment', () => {
  const random = seededRandom(1);
  for (let trial = 0; trial < 60; trial++) {
    const indices = [...Array(1 + (trial % 6)).keys()];
    const gains = indices.map(() => indices.map(() => Math.floor(10 * random())));
    const total = (columns) => columns.reduce((sum, column, row) => sum + gains[row][column], 0);
    const chosen = bestAssignment(gains);
    expect(chosen.toSorted()).toEqual(indices);
    expect(total(chosen)).toBe(Math.max(...orderings(indices).map(total)));
  }
});

test("KMeans's tol is a distance, whatever the spread of the data", async () => {
  const centres = async (scale, params) => {
    const rows = session.sql(`select ${scale} * range / 200 as x from range(200)`);
    const points = new VectorAssembler({ inputCols: ['x'] }).transform(rows);
    return (await new KMeans({ k: 5, ...params }).fit(points)).clusterCenters;
  };
  // No centre can move by more than the range of the values.
  expect(await centres(1, { tol: 1 })).toEqual(await centres(1, { maxIter: 1 }));
  expect(await centres(1e6, { tol: 1 })).toEqual(await centres(1e6, { tol: 0 }));
  expect(await centres(1e6, { tol: 0 })).not.toEqual(await centres(1e6, { maxIter: 1 }));
});

test('KMeans finds the same clusters from any seed', async () => {
  const random = seededRandom(2);
  const blobs = Array.from({ length: 900 }, (_, row) => ({
    x: (row % 3) + 0.7 * random(),
    y: Math.floor(row / 300) + 0.7 * random(),
  }));
  const points = new VectorAssembler({ inputCols: ['x', 'y'] }).transform(session.fromRows(blobs));
  const costs = [];
  for (let seed = 0; seed < 30; seed++) costs.push((await new KMeans({ k: 9, seed }).fit(points)).params.trainingCost);
  expect(Math.max(...costs) / Math.min(...costs)).toBeLessThan(1.01);
});

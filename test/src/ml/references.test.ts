// The expected values come from running PySpark and scikit-learn: see scripts/make-references.py.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { METRIC_NAMES, computeMetric } from '../../../src/evaluation/metrics.js';
import { useSession } from '../../support/session.js';
import { gap } from '../../support/tables.js';

const text = readFileSync(new URL('../../fixtures/references.json', import.meta.url), 'utf8');
const references = JSON.parse(text, (_, value) =>
  /^-?Infinity$/.test(value) && typeof value === 'string' ? Number(value) : value,
);
const { session } = useSession();
const table = session.fromRows(references.rows).withColumn('time', 'time::TIMESTAMP');

function dense({ indices, entries }, size) {
  return Array.from({ length: size }, (_, i) => entries[indices.indexOf(i)] ?? 0);
}

test.each(
  references.cases.map((reference) => [
    reference.stages.at(-1).type,
    JSON.stringify(reference.stages.at(-1).params),
    reference.source,
    reference,
  ]),
)('%s %s agrees with %s', async (_type, _params, _source, { stages, columns, expected, tolerance }) => {
  const model = await new braise.Pipeline(stages.map(({ type, params }) => new braise[type](params))).fit(table);
  const result = model.transform(table).select(...columns);
  const [{ size }] = await result.schema();
  const rows = (await result.collect()).map((row) => (columns.length > 1 ? Object.values(row) : row[columns[0]]));
  expect(gap(size <= 100 ? rows.map((row) => dense(row, size)) : rows, expected)).toBeLessThanOrEqual(tolerance);
});

test('every metric agrees with scikit-learn or PySpark', () => {
  const typed = (value) => {
    if (!Array.isArray(value) || typeof value[0] === 'string') return value;
    return Array.isArray(value[0]) ? value.map(typed) : Float64Array.from(value);
  };
  const checked = new Set();
  for (const { outcomes, expected } of references.metrics) {
    const given = Object.fromEntries(Object.entries(outcomes).map(([key, value]) => [key, typed(value)]));
    for (const [name, value] of Object.entries(expected)) {
      expect.soft(gap(computeMetric(name, given).value, value), name).toBeLessThan(1e-6);
      checked.add(name);
    }
  }
  expect([...checked].sort()).toEqual(METRIC_NAMES.toSorted());
});

test('KMeans finds the centres that PySpark does', async () => {
  const points = new braise.VectorAssembler({ inputCols: ['far', 'a'] }).transform(table);
  const model = await new braise.KMeans({ k: 3 }).fit(points);
  const centres = model.clusterCenters.map((centre) => [...centre]).sort((a, b) => a[0] - b[0]);
  expect(gap({ centres, cost: model.params.trainingCost }, references.kMeans)).toBeLessThan(1e-6);
});

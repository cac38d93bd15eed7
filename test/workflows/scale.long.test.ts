import { expect, test } from 'vitest';
import { SCORE, TRAIN, newProject, salesCsv, withSales } from '../support/projects.js';
import { connectTo, payloadsOf } from '../support/temporal.js';

async function largestPayload(project, { workflowId }) {
  const histories = await (await connectTo(project)).histories(workflowId);
  return {
    runs: histories.length,
    bytes: payloadsOf(histories).reduce((most, payload) => Math.max(most, payload.length), 0),
  };
}

test('5,000 partitions complete across continue-as-new, with small payloads', { timeout: 480_000 }, async () => {
  const project = withSales(newProject());
  project.write('sales.csv', salesCsv(5000));
  await project.dev();
  await project.ok(...TRAIN);
  await project.ok(...SCORE);
  const whole = project.read('out.csv');
  const result = await project.ok(...SCORE, '--partition-rows', 1);
  expect(result.output).toMatchObject({ rows: 5000, partitions: 5000 });
  expect(project.read('out.csv')).toBe(whole);
  const { runs, bytes } = await largestPayload(project, result);
  expect(runs).toBeGreaterThan(1);
  expect(bytes).toBeLessThan(65536);
});

test('5,000 columns and a large config keep to the payload limit', async () => {
  const names = Array.from({ length: 5000 }, (_, i) => `a_rather_long_column_name_${i}`);
  const project = withSales(newProject(), `pipeline: { apply: (c) => trees(c, c.list('columns')) }`);
  const rows = Array.from({ length: 30 }, (_, row) => ['Oslo', row, ...names.map((_, i) => (row * (i + 1)) % 31)]);
  project.write('sales.csv', [['city', 'y', ...names], ...rows].join('\n'));
  project.write('large.json', JSON.stringify({ columns: names, trees: 3 }));
  await project.dev();
  for (const args of [TRAIN, SCORE]) {
    const result = await project.ok(...args, '--config', 'large.json');
    expect((await largestPayload(project, result)).bytes).toBeLessThan(65536);
  }
  expect(project.lines('out.csv')[30].split(',')).toHaveLength(5003);
});

import { readFileSync, rmSync } from 'node:fs';
import * as xlsx from '@e965/xlsx';
import { expect, test } from 'vitest';
import { TRAINING, newProject, ran, salesCsv, serverlessProject, withSales } from '../../support/projects.js';

test('datasets add, list, show and export', async () => {
  const project = newProject();
  project.write('in.csv', 'day;note;n\n01/02/2024;=1+1;1.234\n02/02/2024;;5\n');
  await project.ok('datasets', 'add', 'days', 'in.csv', '--set', 'dateFormat=%d/%m/%Y', '--set', 'read.decimal=,');
  const options = { dateFormat: '%d/%m/%Y', decimal: ',' };
  expect(await project.ok('datasets', 'list')).toMatchObject([
    { name: 'days', address: project.path('in.csv'), options },
  ]);
  expect(await project.ok('datasets', 'show', 'days', '--rows', 1)).toMatchObject({
    rows: 2,
    columns: [{ name: 'day', type: 'DATE', blanks: 0 }, { name: 'note', blanks: 1 }, { type: 'BIGINT' }],
    firstRows: [{ day: '2024-02-01', note: '=1+1', n: '1234' }],
  });
  await project.ok('datasets', 'export', 'days', '--out', 'out.tsv', '--set', 'write.spreadsheetSafe=true');
  expect(project.lines('out.tsv')).toEqual(['day\tnote\tn', "2024-02-01\t'=1+1\t1234", '2024-02-02\t\t5']);
  project.write('typed.csv', 'key,paid\n1.10,yes\n1.1,no\n');
  await project.ok('datasets', 'export', 'typed.csv', '--out', 'copy.csv');
  expect(project.read('copy.csv')).toBe(project.read('typed.csv'));
  const wrong = await project.run('datasets', 'show', 'in.csv', '--set', 'read.decimals=,');
  expect([wrong.code, wrong.stderr]).toEqual([2, expect.stringContaining('Did you mean "read.decimal"?')]);
});

test('an export may replace its input, unless sheets, rows or one of its files would be lost', async () => {
  const project = newProject();
  const workbook = xlsx.utils.book_new();
  for (const name of ['Rows', 'Notes'])
    xlsx.utils.book_append_sheet(workbook, xlsx.utils.json_to_sheet([{ x: 1 }]), name);
  project.write('two.xlsx', xlsx.write(workbook, { type: 'buffer' }));
  for (const name of ['a', 'b'])
    project.write(
      `in/${name}.csv`,
      `timestamp\n2020-01-01T00:00:00Z\n${new Date(Date.now() - 60_000).toISOString()}\n`,
    );
  const refusalOf = async (id, out, ...flags) => {
    const before = readFileSync(project.path(out));
    const { stderr } = await project.run('datasets', 'export', id, '--out', out, ...flags);
    expect(readFileSync(project.path(out))).toEqual(before);
    return stderr;
  };
  expect(await refusalOf('two.xlsx', 'two.xlsx')).toMatch(/all but one of the sheets/);
  expect(await refusalOf('in/', 'in/a.csv')).toMatch(/one of the input's 2 files/);
  expect(await refusalOf('in/a.csv', 'in/a.csv', '--set', 'timeframe=60')).toMatch(/would lose 1 row/);
  expect((await project.ok('datasets', 'export', 'in/a.csv', '--out', 'in/a.csv')).output.rows).toBe(2);
});

test("Adobe's config runs on names in the catalog, and learns from XDM events what it does from a European CSV", async () => {
  const project = withSales(serverlessProject());
  const [, ...lines] = salesCsv().trim().split('\n');
  const event = (line: string, timestamp: Date) => {
    const [id, x, city, y] = line.split(',');
    return JSON.stringify({ _acme: { id: Number(id), x: Number(x), city, y: Number(y) }, timestamp });
  };
  const recent = new Date(Date.now() - 60_000);
  project.write(
    'events.jsonl',
    [event('9,9,Oslo,9999', new Date(0)), ...lines.map((line) => event(line, recent))].join('\n'),
  );
  project.write(
    'sales.csv',
    `Sales\r\n\r\n${salesCsv().replaceAll(',', ';').replaceAll('.', ',').replaceAll('\n', '\r\n')}`,
  );
  const parameters = Object.entries({
    tenant_id: '_acme',
    timeframe: '1440',
    trainingDataSetId: '5c8c3c55',
    scoringDataSetId: '5c8c3c55',
    scoringResultsDataSetId: 'results',
    'evaluation.idColumns': 'id',
  }).map(([key, value]) => ({ key, value }));
  project.write('pipeline.json', JSON.stringify(['train', 'score'].map((name) => ({ name, parameters }))));
  await Promise.all([
    project.ok('datasets', 'add', '5c8c3c55', 'events.jsonl'),
    project.ok('datasets', 'add', 'results', 'out.jsonl'),
  ]);

  const fromCsv = await project.braise.ok('train', { ...TRAINING, overrides: { 'evaluation.idColumns': 'id' } });
  const fromEvents = await project.braise.ok('train', { recipe: 'recipe.ts', configFile: 'pipeline.json' });
  expect(fromCsv.warnings).toContainEqual(expect.stringContaining('Line 3 was taken for the header'));
  expect(ran(fromEvents)).toContain('train');
  expect(fromEvents.metrics.RMSE).toBeLessThan(10);
  expect(fromEvents.metrics).toEqual(fromCsv.metrics);
  await project.braise.ok('score', { recipe: 'sales', configFile: 'pipeline.json' });
  expect(project.lines('out.jsonl')).toHaveLength(400);
  expect(JSON.parse(project.lines('out.jsonl')[0])).toMatchObject({ id: 0, prediction: expect.any(Number) });
});

test('a run that completed without its command is not continued once its output is gone', async () => {
  const project = withSales(
    newProject(),
    `transformer: { transform: async (config, rows) => (await waitWhile('hold'), rows) }`,
  );
  project.write('hold', '');
  await project.dev();
  const args = ['features', 'recipe.ts', '--data', 'sales.csv', '--out', 'out.csv'];
  const interrupted = project.start(...args);
  const [, workflowId] = await interrupted.says(/Started (\S+)/);
  await interrupted.stop('SIGKILL');
  rmSync(project.path('hold'));
  await project.ok('runs', 'watch', workflowId);
  rmSync(project.path('out.csv'));
  expect((await project.ok(...args)).workflowId).not.toBe(workflowId);
  expect(project.lines('out.csv')).toHaveLength(401);
});

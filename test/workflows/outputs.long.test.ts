// What keeps a run from replacing better rows than it has.
import { readFileSync } from 'node:fs';
import * as xlsx from '@e965/xlsx';
import { describe, expect, test } from 'vitest';
import { csvOf, gen, warningsOf, worldProject } from '../support/world.js';

const TICK = { schedule: 'nightly' };
const rows = gen(200, 1);

async function trained(parts) {
  const project = worldProject(parts);
  await project.train(gen(600, 0), { trees: 5 });
  const score = (table, request, options) => {
    const data = project.write(`in-${table.length}.csv`, table.length > 0 ? csvOf(table) : 'id,a,b,y\n');
    return project.braise.run('score', { recipe: 'recipe.ts', data, out: 'out.csv', ...request }, options);
  };
  return Object.assign(project, { score, tick: (table, request) => score(table, request, TICK) });
}

describe('a scheduled run with no rows', () => {
  test.each(['out.csv', 'out.parquet', 'out.jsonl'])('leaves the rows in %s, whoever wrote them', async (out) => {
    const project = await trained();
    await project.score(rows, { out });
    const before = project.read(out);
    expect((await project.tick([], { out })).error).toEqual({
      stage: 'save',
      message: expect.stringContaining('keeps its 200 rows'),
    });
    expect((await project.tick(rows, { out, where: 'a < 0' })).status).toBe('failed');
    expect(project.read(out)).toBe(before);
  });

  test('may write a new file, or replace rows where that is allowed, as a run by hand may', async () => {
    const project = await trained();
    await project.tick(rows);
    expect(warningsOf(await project.tick([], { out: 'monday.csv' }))).toMatch(/0 rows, down from 200/);
    expect((await project.tick([], { overrides: { 'write.allowEmpty': true } })).output.rows).toBe(0);
    await project.score(rows);
    expect((await project.score([])).output.rows).toBe(0);
  });

  test("does not call the recipe's own saver", async () => {
    const project = await trained(
      `saver: { save: async (c, d) => (await import('node:fs')).writeFileSync('own', String(await d.count())) }`,
    );
    await project.tick(rows);
    expect((await project.tick([])).status).toBe('failed');
    expect(project.read('own')).toBe('200');
  });
});

test('a scheduled run warns of far fewer rows than last time', async () => {
  const project = await trained();
  await project.tick(rows);
  expect(warningsOf(await project.tick(rows.slice(0, 150)))).toBe('');
  expect(warningsOf(await project.tick(rows.slice(0, 20)))).toMatch(/saved 20 rows, down from 150/);
  const later = [];
  for (let night = 0; night < 7; night++) later.push(warningsOf(await project.tick(rows.slice(0, 20))) !== '');
  expect(later).toEqual([...Array(6).fill(true), false]);
});

test('a run that was overtaken leaves the output of the newer one', async () => {
  const project = await trained();
  const beforeActivity = (name) => name === 'save' && project.score(rows.slice(0, 30));
  expect((await project.score(rows, {}, { beforeActivity })).error.message).toMatch(/newer run/);
  expect(project.lines('out.csv')).toHaveLength(31);
});

test("a backfill leaves a later tick's output, but may redo its own day's", async () => {
  const project = await trained();
  await project.tick(rows, { now: '2026-03-09T02:00:00Z' });
  expect((await project.tick(rows.slice(0, 150), { now: '2026-03-01T02:00:00Z' })).status).toBe('failed');
  expect(project.lines('out.csv')).toHaveLength(201);
  await project.score(rows, { out: 'march-1.csv' });
  expect((await project.tick(rows, { now: '2026-03-01T02:00:00Z', out: 'march-1.csv' })).status).toBe('completed');
});

test('scoring with nowhere to save starts no run', async () => {
  const project = await trained();
  for (const recipe of ['recipe.ts', 'm'])
    await expect(project.score(rows, { recipe, out: undefined })).rejects.toThrow(/--out FILE/);
});

test('a model that is retrained by name fills in its date placeholders anew', async () => {
  const project = worldProject();
  for (const day of [1, 2]) project.write(`in-2026-03-0${day}.csv`, csvOf(gen(300 * day, 0)));
  await project.braise.ok('train', { recipe: 'recipe.ts', data: 'in-{date}.csv', now: '2026-03-01T02:00:00Z' });
  expect((await project.braise.ok('retrain', { recipe: 'm', now: '2026-03-02T02:00:00Z' })).stages[0].rows).toBe(600);
});

describe('scoring in place', () => {
  const inPlace = (project, request) =>
    project.braise.run('score', { recipe: 'recipe.ts', data: 'own.csv', out: './own.csv', ...request });
  const refusal = (stage, loss) => ({
    stage,
    message: expect.stringMatching(`own.csv is the input too.*${loss}.*--out`),
  });

  test('may add columns, but not lose rows', async () => {
    const project = await trained();
    project.write('own.csv', csvOf(rows));
    expect((await inPlace(project, { overrides: { 'score.top': 5 } })).error).toEqual(refusal('check', '195 rows'));
    expect((await inPlace(project, { where: 'a < 0' })).error).toEqual(refusal('plan', '200 rows'));
    expect((await inPlace(project, { overrides: { 'score.keep': 'a < 0' } })).error).toEqual(
      refusal('save', '200 rows'),
    );
    expect(project.read('own.csv')).toBe(csvOf(rows));
    expect((await inPlace(project, { where: 'a >= 0', overrides: { 'score.top': 200 } })).output.rows).toBe(200);
  });

  test.each([
    ['check', `transformer: { transform: (c, d) => d.drop('id') }`],
    ['check', `loader: { load: (c, s) => s.read(c.get('scoringDataSetId') ?? c.get('trainingDataSetId')).drop('id') }`],
    ['save', `saver: { save: (c, d) => d.drop('id').write(c.get('scoringResultsDataSetId')) }`],
  ])('is refused in %s where %s leaves out a column', async (stage, parts) => {
    const project = await trained(parts);
    project.write('own.csv', csvOf(rows));
    expect((await inPlace(project)).error).toEqual(refusal(stage, 'the column "id"'));
    expect(project.read('own.csv')).toBe(csvOf(rows));
  });

  test('is refused where the output is one file of a glob or folder', async () => {
    const project = await trained();
    project.write('in/other.csv', csvOf(rows.slice(100)));
    project.write('in/own.csv', csvOf(rows.slice(0, 100)));
    const top = { overrides: { 'score.top': 5 } };
    for (const data of ['in/*.csv', 'in/'])
      expect((await inPlace(project, { data, out: 'in/own.csv' })).error.message).toMatch(/one of the input's 2 files/);
    const alone = { data: 'in/ow*.csv', out: 'in/own.csv', ...top };
    expect((await inPlace(project, alone)).error).toEqual(refusal('check', '95 rows'));
    expect(project.read('in/own.csv')).toBe(csvOf(rows.slice(0, 100)));
    expect((await inPlace(project, { data: 'in/ot*.csv', out: 'in/own.csv', ...top })).output.rows).toBe(5);
  });

  test.each([
    ['in/', 'in/scored.csv', true],
    ['in', 'in/scored/', true],
    ['in/*.csv', 'in/scored.csv', true],
    ['in/*.csv', 'in/scored.parquet', false],
    ['in/', 'in/_scored/', false],
    ['in', 'in-scored.csv', false],
  ])('from %s to %s, warns that the output joins the input: %s', async (data, out, isWarned) => {
    const project = await trained();
    project.write('in/own.csv', csvOf(rows));
    const { output, warnings = [] } = await inPlace(project, { data, out });
    expect([output.rows, /lies among the input's files/.test(warnings.join())]).toEqual([rows.length, isWarned]);
  });

  test('is refused where a workbook has another sheet with cells', async () => {
    const project = await trained();
    const scoreWith = async (notes) => {
      const workbook = xlsx.utils.book_new();
      xlsx.utils.book_append_sheet(workbook, xlsx.utils.aoa_to_sheet(notes), 'Notes');
      xlsx.utils.book_append_sheet(workbook, xlsx.utils.json_to_sheet(rows), 'Rows');
      const bytes = xlsx.write(workbook, { type: 'buffer' });
      const file = project.write('own.xlsx', bytes);
      const { error } = await inPlace(project, { data: file, out: file, overrides: { 'read.sheet': 'Rows' } });
      return { error, isKept: readFileSync(file).equals(bytes) };
    };
    expect(await scoreWith([['Ask before you change this.']])).toEqual({
      error: { stage: 'check', message: expect.stringMatching(/all but one of the sheets.*Notes.*Rows.*--out/) },
      isKept: true,
    });
    expect(await scoreWith([])).toEqual({ error: undefined, isKept: false });
  });

  test('may replace an earlier prediction', async () => {
    const project = await trained(
      `transformer: { transform: async (c, d) => d.select(...(await d.columns()).filter((name) => name !== 'prediction')) }`,
    );
    project.write('own.csv', csvOf(rows));
    for (let run = 0; run < 2; run++) expect((await inPlace(project)).output.rows).toBe(200);
  });
});

// What keeps a run from replacing better rows than it has.
import { appendFileSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import * as xlsx from '@e965/xlsx';
import { describe, expect, test } from 'vitest';
import { OutputLog } from '../../src/outputs/output-log.js';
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
  symlinkSync('.', project.path('alias'));
  const beforeActivity = (name) => name === 'save' && project.score(rows.slice(0, 30), { out: 'alias/out.csv' });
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

test('a time in the future keeps no later run from the output', async () => {
  const project = await trained();
  await project.tick(rows, { now: '2999-01-01T00:00:00Z' });
  const future = '2999-01-01T00:00:00.000Z';
  const log = new OutputLog(project.braise.store, project.path('out.csv'));
  await log.add({ workflowId: 'wrong-clock', name: 'm', startedAt: future, now: future, rows: 1 });
  expect((await project.tick(rows.slice(0, 150))).output.rows).toBe(150);
  expect(await log.all()).toHaveLength(2);
});

describe('an output that the run reads', () => {
  const top = { overrides: { 'score.top': 10 } };
  const snapshot = (project, folder) =>
    readdirSync(project.path(folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => name);

  test('as a folder of parts is refused under any spelling', async () => {
    const project = await trained();
    for (const day of [1, 2]) await project.score(rows, { out: `lake/day=${day}/` });
    symlinkSync('lake/day=2', project.path('latest'));
    const before = snapshot(project, 'lake');
    const errorOf = async (data) => (await project.score(rows, { data, out: 'lake/day=2/', ...top })).error.message;
    for (const data of ['lake/day=2/*.parquet', `lake/day=2/${before[1]}`, 'latest'])
      expect(await errorOf(data)).toMatch(/is the input too.*lose 190 rows/);
    expect(await errorOf('lake/')).toMatch(/holds one of the input's 2 files/);
    expect(snapshot(project, 'lake')).toEqual(before);
    expect((await project.score(rows, { data: 'latest', out: 'lake/day=2/' })).output.rows).toBe(200);
  });

  test('to train on is refused before any work, even if the scored rows are more', async () => {
    const project = await trained();
    const overrides = { 'retrain.score': true, scoringDataSetId: project.write('new.csv', csvOf(gen(900, 2))) };
    const { error, stages } = await project.retrain(gen(600, 0), overrides, { out: 'd.csv' });
    expect(error.message).toMatch(/d.csv is the data that this run trains on/);
    expect([project.read('d.csv'), stages.map(({ name }) => name)]).toEqual([csvOf(gen(600, 0)), ['save']]);
  });

  test('or that the model was trained on, is refused', async () => {
    const project = await trained();
    expect((await project.score(rows, { out: 'd.csv' })).error.message).toMatch(/that the model was trained on/);
    expect(project.read('d.csv')).toBe(csvOf(gen(600, 0)));
    expect((await project.score(rows, { data: 'd.csv', out: 'd.csv' })).output.rows).toBe(600);
  });

  const LOOKUP = 'k,rate\n0,1\n1,2\n';
  const JOIN = `withColumn('k', 'id % 2').join(LOOKUP, 'k')`;
  test.each([
    `transformer: { score: { transform: (c, d) => d.${JOIN.replace('LOOKUP', "d.session.read('rates.csv')")} } }`,
    `transformer: { score: { transform: (c, d) => d.${JOIN.replace('LOOKUP', `d.session.sql("from read_csv('rates.csv')")`)} } }`,
    `loader: { score: { load: (c, s) => s.read(c.get('scoringDataSetId')).${JOIN.replace('LOOKUP', "s.read('rates.csv')")} } }`,
  ])('as a lookup table is refused before scoring, also from the cache: %s', async (parts) => {
    const project = await trained(parts);
    project.write('rates.csv', LOOKUP);
    await project.score(rows);
    expect((await project.score(rows, { out: 'rates.csv' })).error).toEqual({
      stage: 'check',
      message: expect.stringContaining('reads beside its input'),
    });
    expect(project.read('rates.csv')).toBe(LOOKUP);
  });

  test('may be its own last output, or a history that its saver adds to', async () => {
    const project = await trained(`transformer: { score: { transform: async (c, d) =>
      c.get('again') ? d.join(d.session.read('out.csv').select('id', 'prediction as last'), 'id') : d } },
      saver: { async save(c, d) {
        await d.write('out.csv');
        await d.session.read('history.csv').union(d.select('id')).write('history.csv');
      } }`);
    project.write('history.csv', 'id\n-1\n');
    await project.score(rows);
    expect((await project.score(rows.slice(0, 50), { overrides: { again: true } })).status).toBe('completed');
    expect([project.lines('out.csv').length, project.lines('history.csv').length]).toEqual([51, 252]);
  });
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
      error: { stage: 'save', message: expect.stringMatching(/all but one of the sheets.*Notes.*Rows.*--out/) },
      isKept: true,
    });
    expect(await scoreWith([])).toEqual({ error: undefined, isKept: false });
  });

  test.each([
    ['', false],
    ['', true],
    [`saver: { save: (c, d) => d.write('own.csv') }`, false],
    [`loader: { score: { load: (c, s) => s.sql("from read_csv('own.csv')") } }`, false],
  ])('is refused if a row was added since the load: %s, cached: %s', async (parts, isCached) => {
    const project = await trained(parts);
    const file = project.write('own.csv', csvOf(rows));
    if (isCached) await inPlace(project, { overrides: { 'score.keep': 'a < 0' } });
    const beforeActivity = (name) => name === 'save' && appendFileSync(file, '999,1,1,1\n');
    const request = { recipe: 'recipe.ts', data: 'own.csv', out: 'own.csv' };
    const { error, stages } = await project.braise.run('score', request, { beforeActivity });
    expect([error.message, stages[0].cached]).toEqual([
      expect.stringMatching(/has changed since|lose 1 row/),
      isCached,
    ]);
    expect(project.read('own.csv')).toBe(`${csvOf(rows)}999,1,1,1\n`);
  });

  test('goes on after an attempt that saved and then failed', async () => {
    const project = await trained(`saver: { async save(c, d) {
      await d.write('own.csv');
      if (!(await d.session.restoreState())) await d.session.saveState(1).then(() => Promise.reject(new Error('lost')));
    } }`);
    project.write('own.csv', csvOf(rows));
    const { output, stages } = await inPlace(project);
    expect([output.rows, stages.at(-1).attempts]).toEqual([200, 2]);
  });

  test.each([
    ['own.csv', `Customers in March\n\n${csvOf(rows)}`, 'the lines above its header'],
    ['own.json', JSON.stringify({ source: 'crm', rows }), 'the keys around its rows'],
  ])('is refused where %s holds more than rows', async (name, text, loss) => {
    const project = await trained();
    project.write(name, text);
    for (let run = 0; run < 2; run++)
      expect((await inPlace(project, { data: name, out: name })).error).toEqual({
        stage: 'check',
        message: expect.stringContaining(`would lose ${loss}`),
      });
    expect(project.read(name)).toBe(text);
  });

  test('leaves text that looks like a formula as it was', async () => {
    const project = await trained();
    project.write('own.csv', 'a,b,handle\n1,2,@ann\n');
    await inPlace(project, { out: 'other.csv' });
    await inPlace(project);
    expect(['other.csv', 'own.csv'].map((name) => project.lines(name)[1].split(',')[2])).toEqual(["'@ann", '@ann']);
  });

  test('may replace an earlier prediction', async () => {
    const project = await trained(
      `transformer: { transform: async (c, d) => d.select(...(await d.columns()).filter((name) => name !== 'prediction')) }`,
    );
    project.write('own.csv', csvOf(rows));
    for (let run = 0; run < 2; run++) expect((await inPlace(project)).output.rows).toBe(200);
  });
});

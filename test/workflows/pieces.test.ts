import { readdirSync, rmSync, statSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SCORING, TRAINING, salesCsv, serverlessProject, stageOf, withSales } from '../support/projects.js';
import { useSession } from '../support/session.js';

const project = withSales(serverlessProject(afterAll));
const { session } = useSession();
const SMALL = { 'read.pieceBytes': 4000 };
const [HEADER, ...LINES] = salesCsv(600).trim().split('\n');
const table = (lines, header = HEADER) => `${[header, ...lines].join('\n')}\n`;
const rowsOf = (name) => session.read(project.path(name)).collect();

/** Scores, and notes the activities. */
async function score(request) {
  const activities = [];
  const result = await project.braise.run(
    'score',
    { ...SCORING, ...request },
    { beforeActivity: (name) => activities.push(name) },
  );
  return { ...result, activities, count: (name) => activities.filter((activity) => activity === name).length };
}

/** What a user sees of a run, whole and in pieces. */
async function bothWays(request) {
  const seen = [];
  for (const overrides of [{}, SMALL]) {
    rmSync(project.path('out.csv'), { force: true });
    const result = await score({ ...request, overrides });
    const output = project.exists('out.csv') && project.read('out.csv');
    seen.push({ result, visible: { output, warnings: result.warnings, error: result.error } });
  }
  expect(seen[1].visible).toEqual(seen[0].visible);
  expect(seen[0].result.count('loadPiece')).toBe(0);
  return seen[1].result;
}

beforeAll(() => project.braise.ok('train', TRAINING));

describe('no result depends on the number of pieces', () => {
  const withNotes = (note) =>
    table(
      LINES.map((line, i) => `${line},${note(i)}`),
      `${HEADER},note`,
    );

  test('each piece is scored once the types are certain, with its quoted line ends and spellings', async () => {
    project.write(
      'quoted.csv',
      withNotes((i) => `"line ${i},\n""and"" the\r\nnext"`),
    );
    const result = await bothWays({ data: 'quoted.csv' });
    expect(result.output.partitions).toBeGreaterThan(5);
    expect(result.activities.indexOf('scorePiece')).toBeGreaterThan(result.activities.lastIndexOf('load'));
    expect(result.count('scorePiece')).toBe(result.output.partitions);
    expect(result.stages.map(({ name, rows }) => [name, rows])).toEqual(
      ['load', 'plan', 'score', 'save'].map((name) => [name, 600]),
    );
  });

  test.each([
    [
      'a bare quote, which misleads the cuts',
      withNotes((i) => (i === 3 ? '5" pipe' : '"a\nb\nc\nd\ne\nf"')),
      undefined,
    ],
    ['a late fraction', withNotes((i) => (i === 590 ? '0.50' : i)), undefined],
    ['a late word', withNotes((i) => (i === 590 ? 'lost' : i)), /"lost" among its numbers, on line 592/],
    ['a late ragged row', withNotes((i) => (i === 590 ? 'a,b' : '"x\ny"')), /Line 1182 is malformed/],
    ['a late word where the model needs numbers', table([...LINES, '600,tbc,Oslo,1']), /"tbc" on line 602/],
    [
      'a late letter in Windows-1252',
      Buffer.from(
        withNotes((i) => (i === 599 ? 'é' : 'e')),
        'latin1',
      ),
      /Windows-1252/,
    ],
    [
      'a row of totals',
      table([...LINES, `Total,${LINES.reduce((sum, line) => sum + Number(line.split(',')[1]), 0)},,`]),
      /seems to be a total/,
    ],
  ])('with %s', async (_, content, said) => {
    project.write('odd.csv', content);
    const result = await bothWays({ data: 'odd.csv' });
    if (said) expect(`${result.error?.message} ${result.warnings}`).toMatch(said);
    else expect(result.output.rows).toBe(600);
  });

  test('of Parquet row groups, and of files in mixed formats', async () => {
    const rows = session.sql(`select i as id, i % 97 + 0.5 as x, 'Oslo' as city from range(7000) t(i)`);
    await session.database.run(
      `copy (${(await rows.relation()).query}) to '${project.path('groups.parquet')}' (row_group_size 2048)`,
    );
    expect((await bothWays({ data: 'groups.parquet' })).count('loadPiece')).toBe(4);
    project.write('mixed/day=1/a.csv', table(LINES));
    await session
      .read(project.path('sales.csv'))
      .select('y', 'city', 'x', 'id')
      .write(project.path('mixed/day=2/b.jsonl'));
    expect((await bothWays({ data: 'mixed' })).output.rows).toBe(1000);
  });

  test('nor does a model', async () => {
    const [whole, pieced] = [{}, SMALL].map((overrides) => ({
      ...TRAINING,
      name: 'other',
      data: 'large.csv',
      overrides,
    }));
    project.write('large.csv', table(LINES));
    expect((await project.braise.ok('train', pieced)).metrics).toEqual(
      (await project.braise.ok('train', whole)).metrics,
    );
  });
});

describe('a transformer', () => {
  test.each([
    [`data.withColumn('x', 'x + 1').withColumn('twice', '2 * x').drop('y')`, true],
    [`data.filter('id % 3 <> 0 and id < 400').withColumnRenamed('id', 'key')`, true],
    [`data.withColumn('last', 'lag(x) over (order by id)')`, false],
    [`data.withColumn('x', sql\`x - (select avg(x) from \${data})\`)`, false],
    [`data.withColumn('x', sql\`x / \${await data.count()}\`)`, false],
    [`data.orderBy('x').limit(50)`, false],
    [`data.withColumn('salted', sql\`md5(city || \${config.get('salt')})\`)`, false],
  ])('%s flows: %s', async (body, flows) => {
    const transformer = `{ score: { transform: async (config, data) => ${body} } }`;
    withSales(project, `transformer: ${transformer}, config: { salt: 'env:PATH' }`);
    project.write('large.csv', table(LINES));
    const result = await bothWays({ data: 'large.csv', currentCode: true });
    expect([result.status, result.count('transformPiece') > 1]).toEqual(['completed', flows]);
  });
});

describe('a folder as output', () => {
  const day = (n) => project.write(`days/${n}.csv`, table(LINES.slice(n * 10, n * 10 + 10)));
  const parts = () =>
    readdirSync(project.path('out'))
      .filter((name) => name.startsWith('part-0'))
      .sort()
      .map((name) => `${name} ${statSync(project.path(`out/${name}`)).ino}`);
  const timesScored = () => project.read('scored.log').trim().split('\n').length;
  const request = { name: 'logged', data: 'days', out: 'out/' };

  async function scoreDays() {
    await project.braise.ok('score', { ...SCORING, ...request });
    return (await rowsOf('out/part-0*')).map(({ id }) => id / 10).filter(Number.isInteger);
  }

  test('gets the work of new files alone, in row order, and keeps what is not its own', async () => {
    const logging = `score: async (config, data, model) => (note('scored.log', data.session.idempotencyKey), model.transform(data).drop('features'))`;
    withSales(project, `pipeline: { apply: (config) => trees(config), ${logging} }`);
    await project.braise.ok('train', { ...TRAINING, name: 'logged' });
    project.write('scored.log', '');
    project.write('out/part-mine.parquet', 'not a part');
    [2, 4, 10].forEach(day);
    expect(await scoreDays()).toEqual([2, 4, 10]);
    const before = parts();

    [1, 3, 11].forEach(day);
    expect(await scoreDays()).toEqual([1, 2, 3, 4, 10, 11]);
    expect(parts().filter((part) => before.includes(part))).toEqual(before);
    expect([timesScored(), new Set(project.lines('scored.log')).size]).toEqual([6, 6]);

    rmSync(project.path('days/2.csv'));
    project.write('days/4.csv', table(LINES.slice(50, 60)));
    expect(await scoreDays()).toEqual([1, 3, 5, 10, 11]);
    expect(timesScored()).toBe(7);
    expect(project.read('out/part-mine.parquet')).toBe('not a part');
  });

  test('gets a part back that was removed, without scoring', async () => {
    rmSync(project.path(`out/${parts()[1].split(' ')[0]}`));
    const result = await score(request);
    expect([parts().length, stageOf(result, 'score').cached, timesScored()]).toEqual([5, true, 7]);
  });

  test("tells of an old file's total again, and finds that of a file which has changed", async () => {
    const withTotal = (lines) => {
      const sum = (at) => lines.reduce((total, line) => total + Number(line.split(',')[at]), 0);
      return table([...lines, HEADER.split(',').map((name, at) => (name === 'city' ? 'Total' : sum(at)))]);
    };
    const totalsFound = async () => {
      const { warnings, output } = await score({ data: 'reports', out: 'reported/' });
      return [warnings.filter((warning) => /seems to be a total/.test(warning)).length, output.rows];
    };
    project.write('reports/1.csv', withTotal(LINES.slice(0, 20)));
    project.write('reports/2.csv', table(LINES.slice(20, 40)));
    expect(await totalsFound()).toEqual([1, 41]);
    project.write('reports/2.csv', withTotal(LINES.slice(20, 40)));
    expect(await totalsFound()).toEqual([2, 42]);
  });

  test('has one part with the columns where there are no rows', async () => {
    await project.braise.ok('score', { ...SCORING, ...request, where: 'id < 0' });
    expect(await session.read(project.path('out/part-0*')).columns()).toContain('prediction');
    expect(parts()).toHaveLength(1);
  });
});

test('a failure in a piece is the failure of its stage', async () => {
  withSales(
    project,
    `transformer: { score: { transform: (config, data) => data.withColumn('n', "if(id = 400, error('bad row'), 1)") } }`,
  );
  project.write('large.csv', table(LINES));
  const { error } = await score({ data: 'large.csv', currentCode: true, overrides: SMALL });
  expect(error).toEqual({ stage: 'transform', message: expect.stringContaining('bad row') });
});

test('nothing is scored before a check that may stop the run', async () => {
  withSales(project);
  project.write('checked.csv', table(LINES.slice(1)));
  const result = await score({
    data: 'checked.csv',
    overrides: { ...SMALL, 'checks.stopOn': 'rows', 'checks.minRows': 1000 },
  });
  expect([result.error.stage, result.count('loadPiece') > 1, result.count('scorePiece')]).toEqual(['check', true, 0]);
});

import ExcelJS from 'exceljs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SCORING, TRAINING, serverlessProject, withSales } from '../support/projects.js';

const project = withSales(serverlessProject(afterAll));
const HEADER = 'id,x,city,item,paid,day,fee';
const LINES = [
  '1,10.50,Oslo,2.1,yes,31-Jan-24,"1,200"',
  '2,NA,Lima,2.10,no,01-Feb-24,7',
  '3,1e1,Pune,2.1,Yes,,n/a',
  '4,-3.0,Oslo,2.10,no,29-Feb-24,-5.50',
];
const table = (lines) => `${[HEADER, ...lines].join('\n')}\n`;
const given = (file = 'out.csv') =>
  project
    .read(file)
    .trim()
    .split('\n')
    .map((line) => line.replace(/,[^,]*$/, ''));
const score = (more = {}) => project.braise.run('score', { ...SCORING, data: 'new.csv', ...more });

beforeAll(async () => {
  project.write('new.csv', table(LINES));
  await project.braise.ok('train', TRAINING);
});

describe('a column that only passes through comes out as it was typed', () => {
  test.each([
    ['in one partition', {}, LINES],
    ['in several', { partitionRows: 3 }, LINES],
    ['in rows that were picked', { where: 'id <> 1' }, LINES.slice(1)],
    ['with words that mean a blank', { overrides: { 'read.missing': 'Pune,7' } }, LINES],
    ['with formulas marked', { overrides: { 'write.spreadsheetSafe': true } }, LINES],
  ])('%s', async (_, request, lines) => {
    expect((await score(request)).status).toBe('completed');
    expect(given()).toEqual([HEADER, ...lines]);
  });

  test('in rows that differ in nothing but their spelling', async () => {
    const lines = ['2.10', '2.1', '2.100'].map((item) => `1,1,Oslo,${item},yes,,`);
    project.write('twins.csv', table([LINES[1], ...lines]));
    await score({ data: 'twins.csv', where: 'id = 1' });
    expect(given()).toEqual([HEADER, ...lines]);
  });

  test('unless the setting says otherwise', async () => {
    await score({ overrides: { 'write.asTyped': false } });
    expect(given()[1]).toBe('1,10.5,Oslo,2.1,true,2024-01-31,1200.0');
  });

  test('from JSON to JSON, where text stays text', async () => {
    const row = { x: 1.5, city: 'Oslo', at: '2024-01-31T10:00:00+02:00', on: '31.01.2024', n: 3 };
    project.write('new.jsonl', `${JSON.stringify(row)}\n`);
    await score({ data: 'new.jsonl', out: 'out.jsonl' });
    expect(JSON.parse(project.read('out.jsonl'))).toEqual({ ...row, prediction: expect.any(Number) });
  });

  test('from workbook to workbook, cell by cell', async () => {
    const day = (n) => new Date(Date.UTC(2024, 0, n));
    const rows = [
      ['x', 'city', 'share', 'due', 'key'],
      ...[1, 2, 3].map((n) => [n, 'Oslo', n / 8, day(n), `1.${n}0`]),
      [4, 'Lima', 'k.A.', 'offen', '7'],
    ];
    const book = new ExcelJS.Workbook();
    book.addWorksheet('a').addRows(rows);
    await book.xlsx.writeFile(project.path('new.xlsx'));
    for (const overrides of [{}, { 'read.missing': 'k.A.', 'read.blankBadDates': true }]) {
      await score({ data: 'new.xlsx', out: 'out.xlsx', overrides });
      const [sheet] = (await new ExcelJS.Workbook().xlsx.readFile(project.path('out.xlsx'))).worksheets;
      expect(
        sheet
          .getSheetValues()
          .slice(1)
          .map((row) => row.slice(1, -1)),
      ).toEqual(rows);
    }
  });

  test('in a workbook, text that only looks like a date or a time stays text', async () => {
    const typos = ['2017-13-01', '2017-02-30', '2017-06-31 10:00', '2017-01-01 25:00', '25:00:00', '10:61:00'];
    const dues = [...Array.from({ length: 60 }, (_, n) => new Date(Date.UTC(2024, 0, 1 + n))), ...typos];
    const book = new ExcelJS.Workbook();
    book.addWorksheet('a').addRows([['due', 'x', 'city'], ...dues.map((due, x) => [due, x, 'Oslo'])]);
    await book.xlsx.writeFile(project.path('new.xlsx'));
    for (const overrides of [{}, { 'read.blankBadDates': true }]) {
      await score({ data: 'new.xlsx', out: 'out.xlsx', overrides });
      const [sheet] = (await new ExcelJS.Workbook().xlsx.readFile(project.path('out.xlsx'))).worksheets;
      expect(sheet.getColumn(1).values.slice(2)).toEqual(dues);
    }
  });

  test('in a format with types it has one, unless that would merge keys', async () => {
    const { warnings } = await score({ out: 'out.jsonl' });
    const rows = project
      .read('out.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(rows.map((row) => row.item)).toEqual(['2.1', '2.10', '2.1', '2.10']);
    expect(rows[0]).toMatchObject({ x: 10.5, paid: true, day: '2024-01-31', fee: 1200 });
    expect(warnings).toContainEqual(expect.stringContaining('"item" is saved as text'));
  });
});

describe('through a transformer', () => {
  async function features(body) {
    project.write(
      'features.ts',
      `import { defineRecipe } from 'braise';
      export default defineRecipe({ name: 'f', transformer: { transform: (config, data) => ${body} } });`,
    );
    const result = await project.braise.ok('features', { recipe: 'features.ts', data: 'new.csv', out: 'out.csv' });
    return { warnings: result.warnings, lines: project.read('out.csv').trim().split('\n').slice(1) };
  }

  test('that sorts and adds a column', async () => {
    const { lines } = await features(`data.orderBy('id desc').withColumn('one', '1')`);
    expect(lines).toEqual(LINES.toReversed().map((line) => `${line},1`));
  });

  test('that changes a column, which is then not passed through', async () => {
    expect((await features(`data.withColumn('x', 'x * 2').select('x', 'item')`)).lines).toEqual([
      '21.0,2.1',
      ',2.10',
      '20.0,2.1',
      '-6.0,2.10',
    ]);
  });

  test('that leaves no way to trace a row: it says so', async () => {
    const { warnings } = await features(`data.orderBy('id desc').select('item')`);
    expect(warnings).toEqual([expect.stringContaining("read.text='item'")]);
  });
});

describe('rows to score', () => {
  test('may have the columns that the model adds', async () => {
    project.write('again.csv', 'x,city,features,cityIndex,prediction,prediction2\n5,Oslo,a,b,c,d\n');
    const { warnings } = await score({ data: 'again.csv' });
    expect(given()).toEqual(['x,city,features,cityIndex,prediction,prediction2', '5,Oslo,a,b,c,d']);
    expect(project.read('out.csv')).toMatch(/,prediction3\n.*,d,\d+\.\d+\n$/);
    expect(warnings).toContain('Predictions go in "prediction3", since the table has a "prediction".');
  });

  test('are refused in the words of the user, and not of a stage', async () => {
    project.write('word.csv', 'x,city\n5,Oslo\npending,Lima\n');
    const stray = await score({ data: 'word.csv' });
    expect(stray.error.message).toMatch(
      /^The column "x" held numbers .* "pending" on line 3.*read\.missing='pending'\.$/,
    );
    expect((await score({ overrides: { 'read.text': 'x' } })).error.message).toContain('train again with that setting');
    project.write('lacking.csv', 'city\nOslo\n');
    const lacking = await score({ data: 'lacking.csv' });
    expect(lacking.error.message).toMatch(/^The model needs the column "x"/);
  });
});

import { describe, expect, test } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { useReading } from '../../support/reading.js';

const { parse, read, file, session } = useReading();
const table = (...lines) => `${lines.join('\n')}\n`;
const days = (count) => Array.from({ length: count }, (_, i) => `${13 + (i % 15)}/0${1 + (i % 9)}/2023`);

describe('a stray value is quoted with its place', () => {
  const expected = [{ name: 'x', type: 'DOUBLE' }];

  test.each([
    ['csv', table('A title', '', 'note,x', '"two\nlines",1.5', 'b,tbc', 'c,2'), '"tbc" on line 6'],
    ['jsonl', table('{"x":1.5}', '', '{"x":"tbc"}'), '"tbc" on line 3'],
    ['json', '[{"x":1.5},{"x":2},{"x":"tbc"}]', '"tbc" in row 3'],
  ])('in %s', async (ending, content, place) => {
    const { warnings } = await parse(content, { expected }, ending);
    expect(warnings.at(-1)).toContain(`"x" held numbers in training, but holds ${place}`);
    expect(warnings.at(-1)).toContain("read.missing='tbc'");
  });

  test('an amount is not offered as a word for a blank', async () => {
    const { warnings } = await parse(table('x', '$769.26', '$12.50'), { expected });
    expect(warnings.at(-1)).toMatch(/holds "\$769.26".*without its unit\.$/);
  });

  test('dates that a spreadsheet has turned into numbers', async () => {
    const { fields } = await parse('day\n45322\n', { expected: [{ name: 'day', type: 'DATE' }] });
    expect(fields[0].stray).toContain('"day" held dates in training, but holds numbers, such as "45322" on line 2');
  });

  test('far down the second file of a folder', async () => {
    file('two/a.csv', table('x,y', '1,2'));
    file('two/b.csv', `x,y\r\n${'1.25,20000000\r\n'.repeat(200_000)}oops,3\r\n`);
    const warnings = [];
    await connect(file('two')).read(session.database, { warn: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringContaining('"oops" among its numbers, on line 200002 of b.csv')]);
  });

  test.each([
    ['x\n1.5\nca. 3\n2\n', 'ca. 3'],
    ['a;x\nb;1,5\nc;2,25\nd;offen\ne;3\n', 'offen'],
  ])('in a table of a few rows', async (content, value) => {
    expect((await parse(content)).warnings).toEqual([expect.stringContaining(`"${value}" among its numbers`)]);
  });
});

describe('a few bad cells among dates', () => {
  const options = { blankBadDates: true };

  test.each(['00/00/0000', '31/02/2023', 'not known'])('%s becomes a blank', async (bad) => {
    const { types, first, warnings } = await parse(table('day', ...days(30), bad, bad), options);
    expect(types.day).toBe('DATE');
    expect([first[0], ...first.slice(-2)]).toEqual([new Date('2023-01-13'), null, null]);
    expect(warnings).toEqual([expect.stringContaining(`"${bad}" on line 32, and 1 other`)]);
  });

  test('more than a tenth do not, nor dates with day and month swapped', async () => {
    expect((await parse(table('day', ...days(10), 'a', 'b', 'c'), options)).types.day).toBe('VARCHAR');
    expect((await parse(table('day', ...days(30), '01/25/2023'), options)).types.day).toBe('VARCHAR');
  });

  test('a single row is read as it would be among many', async () => {
    const expected = [{ name: 'day', type: 'DATE', format: '%d/%m/%Y' }];
    const { types, first } = await parse('day,x\nsoon,1\n', { ...options, expected });
    expect([types.day, first]).toEqual(['DATE', [null]]);
  });

  test('without the option the column stays text, and the warning has a remedy', async () => {
    const { types, warnings } = await parse(table('day', ...days(30), '31/02/2023'));
    expect([types.day, warnings]).toEqual(['VARCHAR', [expect.stringContaining("read.missing='31/02/2023'")]]);
  });
});

describe('the stated limits are the real ones', () => {
  test.each([
    ['csv', (text) => `a,b\n1,x\n2,${text}\n`, /Line 3 is longer than the limit of 16 MB/],
    ['jsonl', (text) => `{"b":"x"}\n{"b":"${text}"}\n`, /line 2 is larger than the limit of 16 MB/],
    ['json', (text) => `[{"b":"x"},\n{"b":"${text}"}]`, /line 2 is larger than the limit of 16 MB/],
  ])('a row of %s, counted in bytes', async (ending, content, error) => {
    await expect(parse(content('é'.repeat(8_000_100)), {}, ending)).rejects.toThrow(error);
    expect((await parse(content('é'.repeat(7_999_900)), {}, ending)).rows[1].b).toHaveLength(7_999_900);
  });

  test('lists may be nested 32 deep, but in Parquet 20', async () => {
    const nested = (levels) => `${'['.repeat(levels)}"a, [b] 'c'",null${']'.repeat(levels)}`;
    const { data, first } = await parse(`{"d":${nested(32)}}\n`, {}, 'jsonl');
    expect(first).toEqual([JSON.parse(nested(32))]);
    await data.write(file('deep.parquet'));
    await expect(read(file('deep.parquet'))).rejects.toThrow(/"d" has lists nested deeper than the limit of 20/);
  });
});

test('a file that DuckDB cannot make out is named, with a remedy', async () => {
  await expect(parse('no Parquet, though long enough', {}, 'parquet')).rejects.toThrow(
    /^Cannot read \S+\.parquet\. It is damaged, or not in the format that its name says \((?!.*Error).*\)\. Fetch/,
  );
});

test('an output that cannot be written is found before anything is', async () => {
  await expect(connect(`${file('plain.txt', 'x')}/below/out.csv`).checkWritable()).rejects.toThrow('Cannot write into');
  await expect(connect(file(`${'n'.repeat(300)}.csv`)).checkWritable()).rejects.toThrow('Cannot write into');
  await expect(connect(file('new/folders/out.csv')).checkWritable()).resolves.toBeUndefined();
});

test('an infinity, which JSON lacks, gets a warning', async () => {
  const warnings = [];
  const warn = (text) => warnings.push(text);
  await connect(file('i.jsonl')).write(session.database, `select 'inf'::DOUBLE as ratio`, { warn });
  expect(warnings).toEqual([expect.stringContaining('"ratio"')]);
});

import { describe, expect, test } from 'vitest';
import { useReading } from '../../support/reading.js';
import { seededRandom } from '../../support/session.js';

const { parse, read, file } = useReading();
const table = (...lines) => `${lines.join('\n')}\n`;
const SHOPS = ['shop,units,takings', 'Ayr,12,310.5', 'Ely,31,804.25', 'Rye,7,198', 'Ayr,25,655.1'];

describe('a closing row of totals is left out', () => {
  test.each(['Total', 'Yhteensä', 'Jumlah', 'المجموع', ''])('called "%s"', async (word) => {
    const { rows, warnings } = await parse(table(...SHOPS, `${word},75,1967.85`));
    expect(rows.map((row) => row.units)).toEqual([12, 31, 7, 25]);
    expect(warnings).toEqual([expect.stringContaining(`"${word},75,1967.85"`)]);
    expect(warnings[0]).toContain('read.keepTotals=true');
  });

  test('and its word does not cost a column its type', async () => {
    const { types } = await parse(table('day,year,n', '2024-01-01,2024,3', '2024-01-02,2024,9', 'Summe,Alle,12'));
    expect(types).toEqual({ day: 'DATE', year: 'BIGINT', n: 'BIGINT' });
  });

  test.each([
    [
      'with a decimal comma and a currency',
      ['a;b', 'x;1.200,50 €', 'y;980,25 €', 'z;3.100,00 €', 'w;12,10 €', 'Hepsi;5.292,85 €'],
    ],
    ['of values that were rounded after adding', ['a,b', 'x,10.33', 'y,20.33', 'z,30.33', 'w,1.00', 'Total,62.00']],
    ['beside a mean', ['a,n,rate', 'x,120,0.5', 'y,341,0.25', 'z,277,0.75', 'w,95,0.1', ',833,0.4']],
    ['before a mean and a note', [...SHOPS, 'Totaal,75,1967.85', 'Gemiddeld,18.75,491.96', 'Bron: kassa,,']],
    ['after a mean', [...SHOPS, 'Mittel,19,491.96', 'Zusammen,75,1967.85']],
    ['before other measures', [...SHOPS, 'Total,75,1967.85', 'Average,18.75,491.9625', 'Min,7,198', 'Max,31,804.25']],
    ['before a tax', [...SHOPS, 'Netto,75,1967.85', 'MwSt,,373.89', 'Brutto,,2341.74']],
    ['in rupees', ['a,b', ...['1,200', '1,30,450', '980', '77,015', '2,09,645'].map((n, i) => `r${i},"Rs. ${n}/-"`)]],
    ['with negative amounts', ['a,b', 'x,$410.20', 'y,($95.10)', 'z,$77.35', 'w,-$8.00', 'Total,$384.45']],
  ])('%s', async (_, lines) => {
    expect((await parse(table(...lines))).rows).toHaveLength(4);
  });

  test('in JSON, and in each file of a folder', async () => {
    const lines = [3, 9, 14, 26].map((n, i) => JSON.stringify({ name: i < 3 ? `n${i}` : 'Total', n }));
    expect((await parse(table(...lines), {}, 'jsonl')).rows).toHaveLength(3);
    file('months/1.csv', table(...SHOPS, 'All,75,1967.85'));
    file('months/2.csv', table(...SHOPS));
    file('months/3.csv', table(...SHOPS.slice(0, 4), 'All,50,1312.75'));
    const { rows, warnings } = await read(file('months'));
    expect(rows.map(Object.keys)).toEqual(Array(11).fill(['shop', 'units', 'takings']));
    expect(warnings).toEqual([expect.stringContaining('of 1.csv'), expect.stringContaining('of 3.csv')]);
  });

  test('but not a row that was added below it', async () => {
    expect((await parse(table(...SHOPS, 'Total,75,1967.85', 'Ely,9,240'))).values.at(-1)).toEqual(['Ely', 9, 240]);
  });

  test('unless the setting keeps it', async () => {
    const { rows, warnings } = await parse(table(...SHOPS, 'Total,75,1967.85'), { keepTotals: true });
    expect([rows.length, warnings]).toEqual([5, []]);
  });
});

describe('an ordinary last row stays', () => {
  test.each([
    ['a counter', ['id,x', '1,10', '2,20', '3,30']],
    ['a counter, with a blank', ['id,x', '1,5', '2,7', '3,']],
    ['a company called Total', ['firm,n', 'Eni,31', 'Shell,54', 'BP,20', 'Total,47']],
    ['one earlier value', ['a,b', 'x,0', 'y,731.25', 'z,0', 'w,731.25']],
    ['powers of two', ['n', ...Array.from({ length: 30 }, (_, i) => String(2 ** i))]],
  ])('%s', async (_, lines) => {
    expect((await parse(table(...lines))).rows).toHaveLength(lines.length - 1);
  });

  test('in short random tables of small numbers, where sums meet by chance', async () => {
    const random = seededRandom(5);
    const small = () => Math.floor(random() * 9) - 2;
    let rows = 0;
    for (let i = 0; i < 150; i++) {
      const lines = Array.from({ length: 3 + (i % 6) }, (_, row) => `r${row},${small()},${small()},${small()}`);
      file(`random/${i}.csv`, table('name,a,b,c', ...lines));
      rows += lines.length;
    }
    expect((await read(file('random'))).rows).toHaveLength(rows);
  });
});

describe('IDs and times are no evidence of a total', () => {
  test.each([
    ['consecutive', ['order,n', ...[1, 2, 3, 4, 5, 6].map((i) => `${4500012300 + i},${(i * 7) % 5}`)]],
    ['one between two others', ['order,n', '4500012301,4', '4500012303,9', '4500012302,2']],
    ['Unix times', ['seen,n', '1700000000,4', '1700000001,9', '1700000002,2']],
    ['an ID that is the sum of the others', ['customerId,n', '104729,4', '224737,9', '350377,1', '679843,2']],
  ])('%s', async (_, lines) => {
    const { rows, warnings } = await parse(table(...lines));
    expect([rows.length, warnings]).toEqual([lines.length - 1, []]);
  });
});

describe('subtotals are left out', () => {
  const random = seededRandom(3);
  const sum = (rows, i) => rows.reduce((total, row) => total + row[i], 0);
  const line = ([region, shop, units, cents]) => `${region},${shop},${units},${cents / 100}`;
  const groupsOf = (sizes) =>
    sizes.map((size, g) =>
      Array.from({ length: size }, (_, i) => [
        `r${g}`,
        `s${g}x${i}`,
        1 + Math.floor(random() * 9),
        Math.floor(random() * 1e5),
      ]),
    );
  const totalOf = (rows, region, shop) => [region, shop, sum(rows, 2), sum(rows, 3)];
  const below = (word) => (group) => [...group, totalOf(group, group[0][0], word)];
  const grand = (groups) => [totalOf(groups.flat(), 'All', '')];
  const nested = (groups) => [...groups.flatMap(below('Subtotal')), totalOf(groups.flat(), 'Area total', '')];

  test.each([
    ['under a grand total', [8, 8, 8], (groups) => [...groups.flatMap(below('Yhteensä')), ...grand(groups)]],
    ['without one', [5, 9, 30, 40], (groups) => groups.flatMap(below(''))],
    ['of long groups', [300, 200], (groups) => groups.flatMap(below('Yhteensä'))],
    ['in a short file', [2, 2], (groups) => [...groups.flatMap(below('Subtotal')), ...grand(groups)]],
    ['of one row', [1, 4, 1, 6], (groups) => [...groups.flatMap(below('Subtotal')), ...grand(groups)]],
    [
      'on two levels',
      [3, 4, 5, 6],
      (groups) => [...nested(groups.slice(0, 2)), ...nested(groups.slice(2)), ...grand(groups)],
    ],
    [
      'above their groups',
      [4, 6, 5],
      (groups) => [...groups.flatMap((group) => below('')(group).reverse()), ...grand(groups)],
    ],
  ])('%s', async (_, sizes, layOut) => {
    const groups = groupsOf(sizes);
    const { rows, warnings } = await parse(table('region,shop,units,takings', ...layOut(groups).map(line)));
    expect(rows.map(({ shop }) => shop).sort()).toEqual(
      groups
        .flat()
        .map(([, shop]) => shop)
        .sort(),
    );
    expect(warnings).toEqual([expect.stringContaining('hold subtotals')]);
  });

  test('or the file is refused, where they cannot be found', async () => {
    const groups = groupsOf([5, 6, 7]);
    const mixed = groups.flatMap(below('x')).sort((a, b) => (a[3] % 7) - (b[3] % 7));
    await expect(parse(table('region,shop,units,takings', ...[...mixed, ...grand(groups)].map(line)))).rejects.toThrow(
      /seem to be subtotals.*read.keepTotals/,
    );
  });
});

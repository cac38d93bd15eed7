import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as xlsx from '@e965/xlsx';
import { describe, expect, test } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { root } from '../../support/project.js';
import { useReading } from '../../support/reading.js';
import { NO_REAL_DATA, realData } from '../../support/session.js';

const { session, file, read, parse } = useReading();
const ENDINGS = ['csv', 'tsv', 'csv.gz', 'json', 'jsonl', 'jsonl.gz', 'parquet', 'arrow', 'xlsx'];

describe.each(ENDINGS)('.%s', (ending) => {
  test('awkward values, names and paths come back as they went in', async () => {
    const source = await parse(
      `id,big,"a.b ""c""",country,x,ok,day,at\n` +
        `00123,9007199254740993,SUM(A1),NA,0.1,true,2024-02-29,2024-02-29 23:59:58\n` +
        `00124,1,"é\n\x01_x0041_ ""<&>",ZA,,false,1899-01-01,2024-03-01 00:00:00\n`,
    );
    const path = file(`it's a [1] "x*".${ending}`);
    await source.data.write(path);
    const back = await read(path);
    expect([back.rows, back.types]).toEqual([source.rows, source.types]);
    expect(back.values[0].slice(0, 4)).toEqual(['00123', 9007199254740993n, 'SUM(A1)', 'NA']);
  });

  test('penguins and retail are the same tables', async ({ annotate }) => {
    if (!realData) await annotate(`retail is left out: ${NO_REAL_DATA}`);
    const sources = [
      join(root, 'node_modules/vega-datasets/data/penguins.json'),
      ...(realData ? [join(realData, 'retail/retail.csv')] : []),
    ];
    for (const source of sources) {
      const original = await read(source);
      await original.data.write(file(`copy.${ending}`));
      const copy = await read(file(`copy.${ending}`));
      expect(copy.types).toEqual(original.types);
      expect(JSON.stringify(copy.rows) === JSON.stringify(original.rows)).toBe(true);
    }
  });

  test('a file that is cut off is refused', async () => {
    await session.sql(`select range as a, 'some text' as b, 1 as c from range(100)`).write(file(`whole.${ending}`));
    const cut = readFileSync(file(`whole.${ending}`)).subarray(0, -12);
    await expect(parse(cut, {}, ending)).rejects.toMatchObject({
      name: 'BraiseError',
      message: expect.stringContaining('Cannot read'),
    });
  });
});

describe('JSON', () => {
  const json = (content: string, ending = 'json') => parse(content, {}, ending);

  test('text stays text beside real numbers, and a long ID beside a fraction keeps its digits', async () => {
    const { values } = await json(
      '{"zip":"10115","id":9007199254740993,"n":1}\n{"zip":"10117","id":1.5,"n":"NA"}',
      'jsonl',
    );
    expect(values).toEqual([
      ['10115', '9007199254740993', 1],
      ['10117', '1.5', null],
    ]);
  });

  test('a file of nothing but text is typed as a CSV is', async () => {
    expect((await json('[{" a ":"1.5","b":"x"}]')).rows).toEqual([{ a: 1.5, b: 'x' }]);
  });

  test('rows inside one object are found', async () => {
    expect((await json('{"count":2,"data":[{"a":1},{"a":2}]}')).rows).toEqual([{ a: 1 }, { a: 2 }]);
  });

  test('a byte-order mark and a late Windows-1252 letter do no harm', async () => {
    expect((await json('\ufeff[\n{"a":1}]')).rows).toEqual([{ a: 1 }]);
    const lines = `${`{"a":"${'x'.repeat(2000)}"}\n`.repeat(600)}{"a":"é"}`;
    expect((await parse(Buffer.from(lines, 'latin1'), {}, 'jsonl')).first.at(-1)).toBe('é');
  });

  test('NaN is written as null', async () => {
    await session.sql(`select 'nan'::DOUBLE as a`).write(file('nan.json'));
    expect(JSON.parse(readFileSync(file('nan.json'), 'utf8'))).toEqual([{ a: null }]);
  });

  test.each([
    ['a broken line', '{"a":1}\n\n{"a":2\n{"a":3}', /Line 3 is malformed/],
    ['an array that is cut off', '[\n{"a":1},\n{"a":', /cut off at line 3/],
    ['a comment', '[\n{"a":"x/y"},\n// more\n{"a":"z"}]', /Line 3 has a comment/],
    ['columns in place of rows', '{"a":{"0":1},"b":{"0":2}}', /not a list of rows/],
    ['keys that differ in case', '{"a":1}\n{"A":2}', /"A" twice/],
    ['deep nesting', `[{"a":${'['.repeat(100_000)}1${']'.repeat(100_000)}}]`, /limit of 32 levels/],
  ])('%s is refused', (_, content, message) => expect(json(content)).rejects.toThrow(message));
});

describe('spreadsheets', () => {
  const formulas = () => session.sql(`select * from (values ('=SUM(A1)', -1), ('@x', 2), ('plain', 3)) t("=name", n)`);

  test('text that looks like a formula is a text cell', async () => {
    await formulas().write(file('formulas.xlsx'));
    const { A2 } = xlsx.read(readFileSync(file('formulas.xlsx'))).Sheets.Sheet1;
    expect([A2.t, A2.v, A2.f]).toEqual(['s', '=SUM(A1)', undefined]);
  });

  const RUN = [
    '=1+1',
    '@SUM(A1)',
    ' -2+3',
    '+1-2',
    '\t=A1',
    "-2+cmd|' /C calc'!A0",
    '-A1',
    '+1 555 0109999+A1',
    '-5\n=A1',
  ];
  const AS_TYPED = [
    '-',
    '-5',
    '+3.2',
    '-1,5',
    '-5%',
    '-$4',
    '-1\u00a0200 €',
    '+49 30 1234567',
    '+1 (555) 010-9999',
    'a=b',
  ];

  test.each(['csv', 'tsv', 'csv.gz'])('in a .%s, formulas are marked once, and numbers not at all', async (ending) => {
    const [first, second] = [file(`once.${ending}`), file(`twice.${ending}`)];
    await session.fromRows([...RUN, ...AS_TYPED].map((text) => ({ '=name': text, '-5': -1 }))).write(first);
    await session.read(first).write(second);
    const expected = [...RUN.map((text) => `'${text}`), ...AS_TYPED].map((text) => ({ "'=name": text, '-5': -1 }));
    expect(await session.read(first).collect()).toEqual(expected);
    expect(await session.read(second).collect()).toEqual(expected);
  });

  test('the marks can be turned off', async () => {
    const { query } = await formulas().relation();
    await connect(file('raw.csv')).write(session.database, query, { spreadsheetSafe: false });
    expect(readFileSync(file('raw.csv'), 'utf8')).toBe('=name,n\n=SUM(A1),-1\n@x,2\nplain,3\n');
  });

  test("a number that no date has is a number, even in a date's format", async () => {
    const workbook = xlsx.utils.book_new();
    const rows = [['stamp'], ...[20240131, 1.7e12].map((v) => [{ t: 'n', v, z: 'm/d/yy' }])];
    xlsx.utils.book_append_sheet(workbook, xlsx.utils.aoa_to_sheet(rows), 'First');
    expect((await parse(xlsx.write(workbook, { type: 'buffer' }), {}, 'xlsx')).first).toEqual([20240131, 1.7e12]);
  });

  test('a workbook as people make it', async () => {
    const cells = [
      { t: 'n', v: 45322, z: 'm/d/yy' },
      { t: 'n', v: 123, z: '00000' },
      { t: 'n', v: 2.572, f: '1+1.572' },
    ];
    const workbook = xlsx.utils.book_new();
    const rows = [
      ['Sales'],
      [],
      [null, 'day', 'zip', 'price'],
      [null, ...cells],
      [],
      [null, null, 'x', { t: 'e', v: 7 }],
    ];
    xlsx.utils.book_append_sheet(workbook, xlsx.utils.aoa_to_sheet(rows), 'First');
    xlsx.utils.book_append_sheet(workbook, xlsx.utils.aoa_to_sheet([['b'], [1]]), 'Second');
    const bytes = xlsx.write(workbook, { type: 'buffer' });
    const first = await parse(bytes, {}, 'xlsx');
    expect(first.rows).toEqual([
      { day: new Date('2024-01-31'), zip: '00123', price: 2.572 },
      { day: null, zip: 'x', price: null },
    ]);
    expect(first.warnings[0]).toContain('read.sheet');
    expect((await parse(bytes, { sheet: 'Second' }, 'xlsx')).rows).toEqual([{ b: 1 }]);
    await expect(parse(bytes, { sheet: 'Third' }, 'xlsx')).rejects.toThrow('"First", "Second"');
  });

  test('more rows than a sheet holds are refused', async () => {
    await expect(session.sql('from range(1048576)').write(file('big.xlsx'))).rejects.toThrow('1,048,575 rows');
  });
});

describe('many files', () => {
  test('a folder is one table, with its Hive partitions and one type for each column', async () => {
    file('hive/year=2023/city=K%C3%B6ln/part-10.csv', 'n,day\n3,01/02/2024\n');
    file('hive/year=2023/city=K%C3%B6ln/part-2.csv', 'DAY;N\n13/02/2024;2\n');
    file('hive/year=2024/city=__HIVE_DEFAULT_PARTITION__/part-0.csv', 'n,day\n1.6,01/03/2024\n');
    for (const aside of ['_SUCCESS', '.part-0.csv.crc', 'README.md', '_temporary/x.csv']) file(`hive/${aside}`, 'no');
    expect((await read(file('hive'))).values).toEqual([
      [new Date('2024-02-13'), 2, 2023, 'Köln'],
      [new Date('2024-02-01'), 3, 2023, 'Köln'],
      [new Date('2024-03-01'), 1.6, 2024, null],
    ]);
  });

  test('a glob takes what it matches, and notices a new file', async () => {
    file('in (1)/a1.csv', 'n\n1\n');
    file('in (1)/b1.csv', 'm\n9\n');
    const glob = file('in (1)/a*.csv');
    const before = await connect(glob).fingerprint();
    file('in (1)/a2.csv', 'n\n2\n');
    expect((await read(glob)).first).toEqual([1, 2]);
    expect(await connect(glob).fingerprint()).not.toBe(before);
    await expect(read(file('in (1)'))).rejects.toThrow(/only one of a1.csv and b1.csv has "n", "m"/);
    await expect(read(file('in (1)/z*.csv'))).rejects.toThrow('No file matches');
  });

  test('a broken row names its own file', async () => {
    file('parts/1.csv', 'a,b\n1,2\n');
    file('parts/2.csv', `a,b\n${'1,2\n'.repeat(600)}3\n`);
    await expect(read(file('parts'))).rejects.toThrow(/2\.csv\. Line 602/);
  });
});

describe("Adobe's options", () => {
  const events = ['2024-01-01T00:00:00Z', '2024-01-01T15:30:00-08:00', '2024-01-02T00:00:01Z']
    .map((timestamp, store) => JSON.stringify({ _acme: { store, date: '1/13/24' }, timestamp }))
    .join('\n');
  const now = () => new Date('2024-01-02T00:00:00Z');

  test('timeframe keeps the last minutes up to now, by real time', async () => {
    const stores = async (timeframe: number) =>
      (await parse(events, { tenantId: '_acme', timeframe, now }, 'jsonl')).first;
    expect([await stores(60), await stores(1440), await stores(0), await stores(600000000)]).toEqual([
      [1],
      [0, 1],
      [0, 1, 2],
      [0, 1, 2],
    ]);
    await expect(parse('a\n1\n', { timeframe: 60 })).rejects.toThrow('read.timeColumn');
  });

  test('a wrong tenant is named', async () => {
    await expect(parse(events, { tenantId: '_other' }, 'jsonl')).rejects.toThrow('tenantId=_acme');
  });

  test('the XDM events hold the rows of retail.csv', async ({ skip }) => {
    skip(!realData, NO_REAL_DATA);
    const columns = ['date', 'store', 'storeType', 'round(weeklySales, 2) as sales', 'isHoliday'];
    const xdm = session.read(join(realData, 'retail/retail-xdm.jsonl'), { tenantId: '_acpmlexploratoryexternal' });
    const flat = await session
      .read(join(realData, 'retail/retail.csv'))
      .select(...columns)
      .collect();
    expect(flat).toHaveLength(6435);
    expect(await xdm.select(...columns).collect()).toEqual(flat);
  });
});

import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { RecordParser } from '../../../src/connectors/files/csv-records.js';
import { useReading } from '../../support/reading.js';

const { parse } = useReading();
const day = (text: string) => new Date(text);
const many = (line: string, times = 50_000) => `${line}\n`.repeat(times);

describe('a table reads the same however it was saved', () => {
  const plain = 'city,day,sales,open\nKöln,2024-01-31,1234.5,true\n€ Town,2024-02-01,,false\n';
  const rows = [
    { city: 'Köln', day: day('2024-01-31'), sales: 1234.5, open: true },
    { city: '€ Town', day: day('2024-02-01'), sales: null, open: false },
  ];
  const dated = (a: string, b: string) => plain.replace('2024-01-31', a).replace('2024-02-01', b);
  const semicolons = plain.replaceAll(',', ';');
  test.each(
    Object.entries({
      'with a byte-order mark': `\ufeff${plain}`,
      'in UTF-16': iconv.encode(plain, 'utf-16le', { addBOM: true }),
      'in big-endian UTF-16 without a mark': iconv.encode(plain, 'utf-16be'),
      'in Windows-1252': iconv.encode(plain, 'windows-1252'),
      gzipped: gzipSync(plain),
      'with old Mac line ends': plain.replaceAll('\n', '\r'),
      'with mixed line ends': plain.replace('true\n', 'true\r\n'),
      'with bars': plain.replaceAll(',', '|'),
      'with tabs': plain.replaceAll(',', '\t'),
      'with a sep= line': `sep=;\n${semicolons}`,
      'with decimal commas': semicolons.replace('1234.5', '1.234,5'),
      'with spaces between thousands': semicolons.replace('1234.5', '1 234,5'),
      'with commas between thousands': plain.replace('1234.5', '"1,234.5"'),
      'below a title': `Sales, 2024\nExported by Ann\n\n${plain}`,
      'below a title as Excel saves it': `Sales;;;\n;;;\n${semicolons}`,
      'with empty rows': plain.replace('true\n', 'true\n\n,,,\n  \n') + ',,,\n',
      'with rows of commas alone': plain + ',,,\n',
      'with spaces after the commas': plain.replaceAll(',', ', '),
      'with a comma at the end of each line': plain.replaceAll('\n', ',\n'),
      'with N/A': plain.replace(',,', ',#N/A,'),
      'with yes and no': plain.replace('true', 'Yes').replace('false', 'no'),
      'with the day first': dated('31.01.2024', '01.02.2024'),
      'with the month first': dated('1/31/24', '2/1/24'),
      'with names of months': dated('31-Jan-24', '1-FEB-24'),
    }),
  )('%s', async (_, content) => expect((await parse(content)).rows).toEqual(rows));

  test('random tables in random dialects', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'aé€ ,;|\t"\'\n\r=.'), maxLength: 8 }).map((rest) => `x${rest}z`);
    const orBlank = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 6 });
    const row = fc.tuple(
      text,
      orBlank(fc.integer({ min: -1e9, max: 1e9 })),
      orBlank(fc.integer({ min: -1e9, max: 1e9 }).map((cents) => cents / 100)),
      orBlank(fc.boolean()),
      orBlank(fc.integer({ min: 0, max: 20_000 }).map((days) => new Date(days * 86_400_000))),
      orBlank(fc.nat(9999).map((id) => String(id).padStart(5, '0'))),
    );
    const dialect = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t', '|'),
      ends: fc.subarray(['\n', '\r\n', '\r'], { minLength: 1 }),
      encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
      locale: fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'en-GB', 'de-CH'),
      words: fc.constantFrom(['false', 'true'], ['FALSE', 'TRUE'], ['no', 'yes']),
      missing: fc.constantFrom('', 'NA', 'null', '-'),
      ...Object.fromEntries(
        ['addBOM', 'useGrouping', 'quoteAll', 'title', 'gaps', 'gzip'].map((key) => [key, fc.boolean()]),
      ),
    });
    // These two rows hold what tells a reader the decimal mark, the order of day and month, and both truth words.
    const telling = [true, false].map((truth) => ['first', 1, 0.25, truth, day('2020-01-31'), '00001']);
    await fc.assert(
      fc.asyncProperty(
        fc.array(row, { maxLength: 12 }),
        fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 6 }),
        dialect,
        async (random, order, d) => {
          const table = [...random, ...telling].map((cells) => order.map((i) => cells[i]));
          const spell = (value: unknown, i: number): string => {
            if (value === null) return order[i] === 5 ? '' : d.missing;
            if (value instanceof Date) return value.toLocaleDateString(d.locale, { timeZone: 'UTC' });
            if (typeof value === 'number')
              return value.toLocaleString(d.locale, { useGrouping: d.useGrouping }).replaceAll('\u202f', '\u00a0');
            return typeof value === 'boolean' ? d.words[Number(value)] : (value as string);
          };
          const quote = (cell: string) =>
            d.quoteAll || /["\r\n]/.test(cell) || cell.includes(d.delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
          const names = order.map((i) => ['na.me', 'a "b"', "it's", 'x y', 'Däy', 'id'][i]);
          const lines = [names, ...table.map((cells) => cells.map(spell))].map((cells) =>
            cells.map(quote).join(d.delimiter),
          );
          const all = [
            ...(d.title ? ['Report', ''] : []),
            ...lines.flatMap((line) => (d.gaps ? [line, d.delimiter.repeat(5)] : line)),
          ];
          const bytes = iconv.encode(all.map((line, i) => line + d.ends[i % d.ends.length]).join(''), d.encoding, {
            addBOM: d.addBOM,
          });
          const { values, types } = await parse(d.gzip ? gzipSync(bytes) : bytes);
          expect(Object.keys(types)).toEqual(names);
          expect(values).toEqual(table);
        },
      ),
      { seed: 6, numRuns: Number(process.env.BRAISE_TEST_RUNS ?? 50) },
    );
  });

  test('a line end inside a name loses no rows', async () => {
    expect((await parse('"net\nsales",b\r\n1,2\r\n')).rows).toEqual([{ 'net\nsales': 1, b: 2 }]);
  });

  test('a record may be split anywhere between two pieces', () => {
    const text = 'a,"b\r\n""c"""\r\n\r\nd,e\rf,"g"';
    for (let cut = 0; cut <= text.length; cut++) {
      const parser = new RecordParser(',');
      const records = [...parser.feed(text.slice(0, cut), false), ...parser.feed(text.slice(cut), true)];
      expect(records.map(({ line, cells }) => [line, ...cells])).toEqual([
        [1, 'a', 'b\r\n"c"'],
        [3, ''],
        [4, 'd', 'e'],
        [5, 'f', 'g'],
      ]);
    }
  });
});

describe('the encoding of a file that is not UTF-8', () => {
  const notes = (values) => `n,note\n${values.map((value, i) => `${i},${value}\n`).join('')}`;

  test.each([
    ['Windows-1250', ['Příliš žluťoučký kůň', 'Děkuji za váš čas', 'Zboží přišlo včas']],
    ['Windows-1251', ['Москва', 'Новосибирск', 'Екатеринбург']],
    ['CP932', ['東京都の店舗です', 'ありがとうございます', '大阪①号店']],
    ['GB18030', ['北京市朝阳区', '上海市浦东新区', '没有发现问题']],
    ['Windows-1252', ['à la']],
    ['Windows-1252', ['5 €', 'it’s']],
    ['Windows-1252', ['alemán', 'francés', 'español', 'inglés', 'japonés', 'portugués']],
  ])('is guessed with a warning: %s, %j', async (encoding, values) => {
    const { rows, warnings } = await parse(iconv.encode(notes(values), encoding));
    expect(rows.map(({ note }) => note)).toEqual(values);
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`line 2.*read as ${encoding}.*read.encoding=NAME`))]);
  });

  test.each(['utf-16le', 'utf-16be', 'utf-32le'])('%s needs no name, even in a tiny file', async (encoding) => {
    const { rows, warnings } = await parse(iconv.encode('a\n1\n', encoding, { addBOM: encoding === 'utf-32le' }));
    expect([rows, warnings]).toEqual([[{ a: 1 }], []]);
  });

  test('is not guessed where it is named, though a byte-order mark wins over the name', async () => {
    for (const bytes of [iconv.encode(notes(['Łódź']), 'windows-1250'), `\ufeff${notes(['Łódź'])}`]) {
      const { rows, warnings } = await parse(bytes, { encoding: 'windows-1250' });
      expect([rows[0].note, warnings]).toEqual(['Łódź', []]);
    }
  });

  test('is not guessed for UTF-8 with a mark and broken values', async () => {
    const bytes = Buffer.concat([Buffer.from('\ufeffa\n'), iconv.encode('é\n'.repeat(30), 'latin1')]);
    await expect(parse(bytes)).rejects.toThrow(/Line 2 is not UTF-8/);
  });
});

describe('types come from the whole file', () => {
  test('a fraction, an ID and a Windows-1252 letter far down', async () => {
    const content = `n,id,text\n${many('1,7,padding-padding-padding')}1.6,00123,é\n`;
    const { types, rows, warnings } = await parse(iconv.encode(content, 'windows-1252'));
    expect(types).toEqual({ n: 'DOUBLE', id: 'VARCHAR', text: 'VARCHAR' });
    expect(rows.at(-1)).toEqual({ n: 1.6, id: '00123', text: 'é' });
    expect(warnings).toEqual([expect.stringMatching(/line 50002.*Windows-1252/)]);
  });

  test.each([
    ['9007199254740993\n1.10', ['9007199254740993', '1.10']],
    ['9007199254740993', [9007199254740993n]],
    ['NA\nZA', ['NA', 'ZA']],
    ['NA\nNA', ['NA', 'NA']],
    ['F\nF', ['F', 'F']],
    ['NO\nNO', ['NO', 'NO']],
    ['555 123 456', ['555 123 456']],
    ['1.2.10', ['1.2.10']],
    ['1,5\n2,25', [1.5, 2.25]],
    ['"Jan 5, 2024 1:02 PM"', [day('2024-01-05T13:02Z')]],
  ])('%j', async (lines, values) => expect((await parse(`a\n${lines}\n`)).first).toEqual(values));

  test('in a wide table too', async () => {
    const names = Array.from({ length: 400 }, (_, i) => `n${i}`);
    const line = (first: string) =>
      [first, ...names.slice(1).map((_, i) => [i, `t${i}`, 'NA', '1/31/24'][i % 4])].join();
    const { values, types } = await parse(`${names.join()}\n${many(line('1'), 510)}${line('1.6')}\n`);
    expect(Object.values(types).slice(0, 5)).toEqual(['DOUBLE', 'BIGINT', 'VARCHAR', 'VARCHAR', 'DATE']);
    expect(values.at(-1)).toEqual([1.6, ...names.slice(1).map((_, i) => [i, `t${i}`, 'NA', day('2024-01-31')][i % 4])]);
  });

  test('a label keeps its own words', async () => {
    expect((await parse('a,b\nyes,yes\nno,no\n', { label: () => 'B' })).values).toEqual([
      [true, 'yes'],
      [false, 'no'],
    ]);
  });

  test('a stray word among numbers, and a missing-value word among text, are pointed out', async () => {
    const content = `n,sex\nNA,NA\n${many('1,male', 600)}oops,male\n`;
    expect((await parse(content)).warnings).toEqual([expect.stringMatching(/"n" is read as text.*"oops"/)]);
    expect((await parse('a;b\n$2.57;5 %\n')).warnings).toEqual(Array(2).fill(expect.stringContaining('have a unit')));
    const total = await parse(`day\n${many('1/31/24', 20)}Total\n`);
    expect(total.warnings).toEqual([expect.stringContaining('"Total" among its dates')]);
    expect((await parse('n,sex\nNA,NA\n1,male')).warnings).toEqual([expect.stringContaining("read.missing='NA'")]);
    expect((await parse('n,sex\nNA,NA\n1,male', { missing: ['NA'], text: ['n'] })).values).toEqual([
      [null, null],
      ['1', 'male'],
    ]);
  });
});

describe('what cannot be told is asked', () => {
  test('day and month', async () => {
    await expect(parse('d\n01/02/2024\n')).rejects.toThrow(/Day and month.*dateFormat='%d\/%m\/%Y'/);
    expect((await parse('d\n01/02/2024\n', { dateFormat: '%d/%m/%Y' })).first).toEqual([day('2024-02-01')]);
  });

  test('a year of two digits that may be first', async () => {
    const expected = [{ name: 'd', type: 'DATE' }];
    await expect(parse('d\n17-08-01\n', { expected })).rejects.toThrow(/first or last.*dateFormat='%y-%m-%d'/);
    expect((await parse('d\n17-08-01\n', { expected, dateFormat: '%y-%m-%d' })).first).toEqual([day('2017-08-01')]);
    expect((await parse('d\n17-08-99\n', { expected })).first).toEqual([day('1999-08-17')]);

    const month = (spell) => `d\n${Array.from({ length: 20 }, (_, i) => spell(i + 10)).join('\n')}\n`;
    expect((await parse(month((date) => `24/03/${date}`))).warnings).toEqual([expect.stringContaining("'%y/%m/%d'")]);
    expect((await parse(month((date) => `${date}/03/24`))).warnings).toEqual([]);

    const dayFirst = { expected: [{ name: 'd', type: 'DATE', format: '%d.%m.%y' }] };
    const warningsOf = async (...dates) => (await parse(`d\n${dates.join('\n')}\n`, dayFirst)).warnings;
    expect(await warningsOf('17-08-14', '17-08-16')).toEqual([expect.stringContaining("'%y-%m-%d'")]);
    expect(await warningsOf('14-08-17', '16-08-17')).toEqual([]);
    expect(await warningsOf('17.08.14', '17.08.16')).toEqual([]);
  });

  test('decimals and thousands', async () => {
    await expect(parse('a;b\n1,234;x\n')).rejects.toThrow(/"a", as in 1,234.*read\.decimal/);
    await expect(parse('a;b\n1.234;x\n')).rejects.toThrow(/"a", as in 1.234.*read\.decimal/);
    expect((await parse('a;b\n1.234;x\n', { decimal: ',' })).first).toEqual([1234]);
    expect((await parse('a;b\n1.234;0,5\n')).first).toEqual([1234]);
    expect((await parse('a;b\n1,234;0.5\n')).first).toEqual([1234]);
    expect((await parse('a,b\n1.234,x\n')).first).toEqual([1.234]);
  });
});

describe("at scoring, the model's schema decides", () => {
  test('one row reads as it did among the others', async () => {
    const header = 'day;size;price;zip;country;open\n';
    const row = '01/02/2024;1.234;2,572;10115;NA;no\n';
    const training = await parse(`${header}${row}31/01/2024;12;0,5;01067;DE;yes\n`);
    expect(training.values[0]).toEqual([day('2024-02-01'), 1234, 2.572, '10115', 'NA', false]);
    const alone = await parse(header + row, { expected: training.fields });
    expect([alone.values, alone.types]).toEqual([[training.values[0]], training.types]);
  });

  test('the order of day and month carries over to another spelling, and is never swapped', async () => {
    const expected = [{ name: 'd', type: 'DATE', format: '%d/%m/%y' }];
    expect((await parse('d\n01-02-2024\n', { expected })).first).toEqual([day('2024-02-01')]);
    await expect(parse('d\n01/02/24\n01/13/24\n', { expected })).rejects.toThrow(/day first.*01\/13\/24/);
  });

  test('whole numbers and blanks keep the stored type', async () => {
    const expected = [
      { name: 'a', type: 'DOUBLE' },
      { name: 'b', type: 'BIGINT' },
      { name: 'c', type: 'DATE' },
    ];
    expect((await parse('a,b,c\n1,NA,\n', { expected })).types).toEqual({ a: 'DOUBLE', b: 'BIGINT', c: 'DATE' });
  });
});

describe('a broken file is refused, with the place', () => {
  test.each([
    ['a short row', 'a,b\n"x\ny",1\n\n3\n4,5\n', /Line 5 .*1 value, but the header on line 1 has 2/],
    ['a long row far down', `a,b\n${many('1,2')}1,2,3\n`, /Line 50002 .*3 values/],
    ['a row below a title', `Title\n\na,b\n${many('1,2', 600)}1\n`, /Line 604 /],
    ['rows that are all longer than the header', 'a,b\n1,2,3,4\n5,6,7,8\n9,9,9,9\n', /Line 2 .*4 values/],
    ['a cut-off quote', `a,b\n${many('1,2', 600)}3,"x`, /Line 602 .*quoted value does not end/],
    ['a cut-off gzip', gzipSync(`a,b\n${many('1,2')}`).subarray(0, -20), /cut off/],
    ['two encodings', Buffer.concat([Buffer.from('a\né\n'), Buffer.from([0xe9, 10])]), /Line 3 is not UTF-8/],
    ['a name twice', 'a, A\n1,2\n', /"A" twice/],
    ['something that is not text', Buffer.from([80, 75, 3, 4, 0, 0, 0]), /not text/],
    ['too many columns', Array.from({ length: 10_001 }, (_, i) => `c${i}`).join(), /limit is 10,000/],
    ['too long a line', `a,b\n1,${'x'.repeat(17e6)}\n`, /Line 2 is longer than the limit of 16 MB/],
  ])('%s', (_, content, message) => expect(parse(content)).rejects.toThrow(message));

  test('a long line within the limit is read', async () => {
    expect((await parse(`a,b\n${'x'.repeat(3e6)},1\n`)).first[0]).toHaveLength(3e6);
  });
});

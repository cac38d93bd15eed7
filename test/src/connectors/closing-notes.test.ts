import { expect, test } from 'vitest';
import { useReading } from '../../support/reading.js';

const { parse } = useReading();
const table = (count, first = (i) => new Date(Date.UTC(2020, 0, 1 + i)).toISOString().slice(0, 10)) =>
  [
    'day,units,price',
    ...Array.from({ length: count }, (_, i) => `${first(i)},${7 + ((i * i) % 11)},${2 + (i % 3)}.5`),
  ].join('\n');

test.each([
  ['a caption', 9, '\n,,\nUnits sold 2020 to 2023,,\n', 'Units sold 2020 to 2023'],
  ['a rule and a source', 9, '\r\n______\r\nSource: sales report, table 3', '______'],
  ['footnotes', 9, '\n\nNotes:\n1,Revised in May\n"(p) provisional, may change"\n', 'Notes:'],
  ['a note below a long table', 5000, '\nDownloaded on 3 May 2024\n', 'Downloaded on 3 May 2024'],
])('%s is left out, and quoted', async (_, count, notes, quoted) => {
  const { rows, types, warnings } = await parse(table(count) + notes);
  expect([rows.length, types.day]).toEqual([count, 'DATE']);
  expect(warnings).toEqual([expect.stringContaining(`left out: "${quoted}"`)]);
});

test('a last row is no note, whether it lacks its values or is cut off', async () => {
  const named = table(9, (i) => `shop ${'abc'[i % 3]}`);
  expect((await parse(`${named}\nthe new shop,,`)).rows).toHaveLength(10);
  expect((await parse(`${table(9)}\n2020-01-10,,`)).rows).toHaveLength(10);
  await expect(parse(`${table(9)}\n2020-01-1`)).rejects.toThrow('Line 11 is malformed');
  await expect(parse(`${named}\nshop`)).rejects.toThrow('Line 11 is malformed');
});

test('thousands that read both ways are read as in training', async () => {
  const content = 'month,deaths\n1,"9,007"\n2,"10,017"\n';
  const { fields } = await parse(content, { decimal: '.' });
  expect((await parse(content, { expected: fields })).values[1]).toEqual([2, 10017]);
});

test('a dateFormat with an unknown part is not blamed on the file', async () => {
  await expect(parse('period\n2024Q1\n', { dateFormat: '%YQ%q' })).rejects.toThrow('The dateFormat has %q');
});

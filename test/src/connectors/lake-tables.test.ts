import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useReading } from '../../support/reading.js';

const { read, file } = useReading();

test.each([
  ['Delta Lake', '_delta_log/00000000000000000000.json'],
  ['Iceberg', 'metadata/00001-5f2c1a9e-7d4b-4c1e-9a55-0b6f3e2d8c17.metadata.json'],
  ['Hudi', '.hoodie/hoodie.properties'],
])('a table of %s is refused, however it is reached', async (format, log) => {
  const lake = file(format);
  file(`${format}/table/${log}`, '{}');
  file(`${format}/table/day=1/part.csv`, 'id\n1\n');
  symlinkSync(`${lake}/table/day=1`, `${lake}-link`);
  for (const path of ['/table', '', '/table/day=1/', '/*/*/*.csv', '/table/day=1/*.csv', '-link'])
    await expect(read(lake + path), path).rejects.toThrow(new RegExp(`table is an? ${format} table.*Export`));

  file(`${format}/beside/part.csv`, 'id\n2\n');
  file(`${format}/beside/metadata/notes.txt`, 'Not a log');
  expect((await read(`${lake}/beside`)).rows).toEqual([{ id: 2 }]);
});

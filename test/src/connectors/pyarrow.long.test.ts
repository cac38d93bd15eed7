import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { condaProgram } from '../../support/programs.js';
import { useReading } from '../../support/reading.js';

const { path, missing } = await condaProgram('python');
const { read, file } = useReading();

const IMPORTS = `import pyarrow as pa, pyarrow.feather as feather, pyarrow.parquet as parquet, datetime as dt, uuid
from decimal import Decimal
save = lambda t, f, **o: (parquet.write_table if f.endswith('parquet') else feather.write_feather)(t, f, **o)
load = lambda f: (parquet if f.endswith('parquet') else feather).read_table(f)\n`;
const python = (code) => execFileSync(path, ['-c', IMPORTS + code], { cwd: file('.'), encoding: 'utf8' }).trim();

const TABLE = `pa.table({
  'decimal': pa.array([Decimal('12345678901234567890.123456789'), None, Decimal('-1.1')], pa.decimal128(30, 9)),
  'map': pa.array([[('a', [1.5]), ('b', None)], None, []], pa.map_(pa.string(), pa.list_(pa.float64()))),
  'bytes': pa.array([b'ab', None, b'cd'], pa.binary(2)),
  'time': pa.array([dt.time(1, 2, 3, 4000), None, dt.time(23, 59)], pa.time32('ms')),
  'vector': pa.array([[1, 2], None, [3, None]], pa.list_(pa.float32(), 2)),
  'inner': pa.array([{'v': [1, 2]}, {'v': None}, None], pa.struct([('v', pa.list_(pa.int8(), 2))])),
  'unsigned': pa.array([2**64 - 1, None, 0], pa.uint64()),
})`;

describe.skipIf(missing)('with pyarrow', () => {
  test.each(['feather', 'parquet'])('what it saves as %s comes back the same in either format', async (ending) => {
    python(`save(${TABLE}, 'in.${ending}')`);
    const { data } = await read(file(`in.${ending}`));
    for (const out of ['out.feather', 'out.parquet']) {
      await data.write(file(out));
      expect(python(`print(load('${out}').to_pylist())`)).toBe(python(`print(${TABLE}.to_pylist())`));
    }
  });

  test('UUIDs and durations are read', async () => {
    python(`save(pa.table({'id': pa.array([uuid.UUID(int=2**127 + 5).bytes], pa.uuid()),
      'wait': pa.array([dt.timedelta(hours=-2)], pa.duration('ns'))}), 'more.feather')`);
    const { types, values } = await read(file('more.feather'));
    expect(types).toEqual({ id: 'UUID', wait: 'INTERVAL' });
    expect(values).toEqual([['80000000-0000-0000-0000-000000000005', '-02:00:00']]);
  });

  test.each([
    ['feather', `{'odd': pa.array([[1]], pa.list_view(pa.int32()))}`, '', /"odd" has the Arrow type ListView/],
    ['feather', `{'odd': pa.array([Decimal(1)], pa.decimal256(50, 0))}`, '', /"odd" has the Arrow type Decimal/],
    ['feather', `{'n': [1]}`, `version=1`, /version 1 of Feather/],
    ['parquet', `{'odd': pa.array([Decimal(2)], pa.decimal256(50, 0))}`, '', /"odd" has decimals of 50 digits/],
    ['parquet', `{'Price': [1], 'price': [2]}`, '', /"price" twice/],
    ['parquet', `{'s': [{'a': 1, 'A': 2}]}`, '', /"A" twice/],
    [
      'parquet',
      `{'x': [0.5], 'odd': [7]}`,
      `use_dictionary=False, use_byte_stream_split=True`,
      /column "odd" is damaged, or encoded/,
    ],
  ])('%s of %s is refused by name', async (ending, columns, options, error) => {
    python(`save(pa.table(${columns}), 'odd.${ending}', ${options})`);
    await expect(read(file(`odd.${ending}`))).rejects.toThrow(error);
  });
});

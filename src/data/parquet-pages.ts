// Decodes one flat column of one row group, as DuckDB writes it. General readers make a JavaScript value of every cell;
// this goes from a dictionary's bit-packed codes straight to typed arrays, which is several times faster.
import { deserializeTCompactProtocol, readVarInt } from 'hyparquet/src/thrift.js';
import { snappyUncompressor } from 'hysnappy';
import { once } from '../base/once.js';

const DICTIONARY_PAGE = 2;
const PLAIN = 0;
/** Lets the unpacking read a whole word at the last byte. */
const PADDING = 8;
const DAY_MS = 86_400_000;

const uncompressor = once(snappyUncompressor);

type ReadNumber = (view: DataView, index: number) => number;
const int32: ReadNumber = (view, i) => view.getInt32(i * 4, true);
const int64: ReadNumber = (view, i) => view.getInt32(i * 8 + 4, true) * 2 ** 32 + view.getUint32(i * 8, true);

/** As `epoch_ms` has it: cut off towards 1970, and null for an infinite time. */
function timestamp(view: DataView, i: number): number {
  const micros = int64(view, i);
  if (Number.isSafeInteger(micros)) return (micros - (micros % 1000)) / 1000;
  return Math.abs(micros) < 2 ** 63 ? Number(view.getBigInt64(i * 8, true) / 1000n) : NaN;
}

/** The types that can be read as numbers. */
export const NUMBER_READERS: Record<string, ReadNumber | undefined> = {
  BOOLEAN: (view, i) => (view.getUint8(i >> 3) >> (i & 7)) & 1,
  TINYINT: int32,
  SMALLINT: int32,
  INTEGER: int32,
  BIGINT: int64,
  FLOAT: (view, i) => view.getFloat32(i * 4, true),
  DOUBLE: (view, i) => view.getFloat64(i * 8, true),
  DATE: (view, i) => (Math.abs(int32(view, i)) === 2 ** 31 - 1 ? NaN : int32(view, i) * DAY_MS),
  TIMESTAMP: timestamp,
};

/** Thrift's numbered fields of a page's header: type, sizes, then the count and encoding of a data or dictionary page. */
interface PageHeader {
  field_1: number;
  field_2: number;
  field_3: number;
  field_5?: { field_1: number; field_2: number };
  field_7?: { field_1: number };
}

function* pagesOf(chunk: Uint8Array): Generator<{ header: PageHeader; view: DataView }> {
  const reader = { view: new DataView(chunk.buffer, chunk.byteOffset, chunk.length), offset: 0 };
  while (reader.offset < chunk.length) {
    const header = deserializeTCompactProtocol(reader) as unknown as PageHeader;
    const bytes = uncompressor()(
      chunk.subarray(reader.offset, (reader.offset += header.field_3)),
      header.field_2 + PADDING,
    );
    yield { header, view: new DataView(bytes.buffer) };
  }
}

/** Looks up `count` codes of `width` bits, which come as runs of one value and as packed groups of eight. */
function unpack(
  view: DataView,
  offset: number,
  width: number,
  table: Float64Array,
  into: Float64Array,
  count: number,
): void {
  const reader = { view, offset };
  const mask = 2 ** width - 1;
  for (let at = 0; at < count;) {
    const header = readVarInt(reader);
    const start = reader.offset;
    const end = Math.min(count, at + (header >>> 1) * (header & 1 ? 8 : 1));
    if (header & 1) {
      for (let bit = 0; at < end; at++, bit += width)
        into[at] = table[(view.getUint32(start + (bit >>> 3), true) >>> (bit & 7)) & mask];
      reader.offset += (header >>> 1) * width;
    } else {
      into.fill(table[view.getUint32(start, true) & mask], at, (at = end));
      reader.offset += (width + 7) >> 3;
    }
  }
}

function readLabels(view: DataView, count: number): string[] {
  const bytes = Buffer.from(view.buffer);
  let at = 0;
  return Array.from({ length: count }, () => bytes.toString('utf8', (at += 4), (at += view.getUint32(at - 4, true))));
}

const BITS = Float64Array.of(0, 1);

/** For each row of a page, 1 where it has a value. Undefined where all have, which is told by one run of ones. */
function readPresence(view: DataView, rows: number): Float64Array | undefined {
  const reader = { view, offset: 4 };
  if (readVarInt(reader) === rows * 2 && view.getUint8(reader.offset) === 1) return undefined;
  const present = new Float64Array(rows);
  unpack(view, 4, 1, BITS, present, rows);
  return present;
}

/** Fills `into`, with NaN for a null. Without `read` the column is text: the values are then positions in the labels. */
export function decodeChunk(chunk: Uint8Array, read: ReadNumber | undefined, into: Float64Array): string[] {
  let labels: string[] = [];
  let table = new Float64Array();
  let row = 0;
  for (const { header, view } of pagesOf(chunk)) {
    if (header.field_1 === DICTIONARY_PAGE) {
      table = new Float64Array(header.field_7!.field_1);
      if (!read) labels = readLabels(view, table.length);
      for (let i = 0; i < table.length; i++) table[i] = read ? read(view, i) : i;
      continue;
    }
    const { field_1: rows, field_2: encoding } = header.field_5!;
    const page = into.subarray(row, (row += rows));
    const present = readPresence(view, rows);
    let count = present ? present.reduce((sum, bit) => sum + bit, 0) : rows;
    const start = 4 + view.getUint32(0, true);
    const values = new DataView(view.buffer, start);
    if (encoding === PLAIN) for (let i = 0; i < count; i++) page[i] = read!(values, i);
    else unpack(view, start + 1, view.getUint8(start), table, page, count);
    if (present) for (let i = rows - 1; i >= 0; i--) page[i] = present[i] ? page[--count] : NaN;
  }
  return labels;
}

// Decodes one flat column of one row group, as DuckDB writes it. General readers make a JavaScript value of every cell;
// this goes from a dictionary's bit-packed codes straight to typed arrays, which is several times faster.
import { deserializeTCompactProtocol, readVarInt } from 'hyparquet/src/thrift.js';
import { snappyUncompressor } from 'hysnappy';
import { DAY_MS } from '../base/durations.js';
import { once } from '../base/once.js';

const DICTIONARY_PAGE = 2;
const PLAIN = 0;
/** Lets the unpacking read a whole word at the last byte. */
const PADDING = 8;

const uncompressor = once(snappyUncompressor);

type ReadNumber = (view: DataView, index: number) => number;
const int32: ReadNumber = (view, i) => view.getInt32(i * 4, true);
const int64: ReadNumber = (view, i) => view.getInt32(i * 8 + 4, true) * 2 ** 32 + view.getUint32(i * 8, true);

/** As `epoch_ms` has it: cut off towards 1970, and null for an infinite time. */
function timestamp(view: DataView, i: number): number {
  const micros = int64(view, i);
  // The quotient is too small to be rounded up to a whole number. Adding 0 leaves no minus zero.
  if (Math.abs(micros) <= Number.MAX_SAFE_INTEGER) return Math.trunc(micros / 1000) + 0;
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

function unpackRun(
  view: DataView,
  start: number,
  width: number,
  table: Float64Array,
  into: Float64Array,
  from: number,
  to: number,
): void {
  const mask = ~(-1 << width);
  for (let at = from, bit = 0; at < to; at++, bit += width)
    into[at] = table[(view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask];
}

/** Codes of `width` bits come as runs of one value and as packed groups of eight. Shows `visit` each, up to `count` codes. */
function eachRun(
  view: DataView,
  offset: number,
  width: number,
  count: number,
  visit: (start: number, from: number, to: number, isPacked: boolean) => void,
): void {
  const reader = { view, offset };
  for (let at = 0; at < count;) {
    const header = readVarInt(reader);
    const isPacked = (header & 1) === 1;
    visit(reader.offset, at, (at = Math.min(count, at + (header >>> 1) * (isPacked ? 8 : 1))), isPacked);
    reader.offset += isPacked ? (header >>> 1) * width : (width + 7) >> 3;
  }
}

function codeAt(view: DataView, start: number, width: number, index: number): number {
  const bit = index * width;
  return (view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & ~(-1 << width);
}

/** Looks up `count` codes in `table`. */
function unpack(
  view: DataView,
  offset: number,
  width: number,
  table: Float64Array,
  into: Float64Array,
  count: number,
): void {
  eachRun(view, offset, width, count, (start, from, to, isPacked) => {
    if (isPacked) unpackRun(view, start, width, table, into, from, to);
    else into.fill(table[codeAt(view, start, width, 0)], from, to);
  });
}

function readLabels(view: DataView, count: number): string[] {
  const bytes = Buffer.from(view.buffer);
  let at = 0;
  return Array.from({ length: count }, () => bytes.toString('utf8', (at += 4), (at += view.getUint32(at - 4, true))));
}

const BITS = Float64Array.of(0, 1);

/** A page without any says so by one run of ones. */
function hasNulls(view: DataView, rows: number): boolean {
  const reader = { view, offset: 4 };
  return readVarInt(reader) !== rows * 2 || view.getUint8(reader.offset) !== 1;
}

/** For each row of a page, 1 where it has a value. Undefined where all have. */
function readPresence(view: DataView, rows: number): Float64Array | undefined {
  if (!hasNulls(view, rows)) return undefined;
  const present = new Float64Array(rows);
  unpack(view, 4, 1, BITS, present, rows);
  return present;
}

/** A data page, and the dictionary that came before it. */
interface Page {
  view: DataView;
  rows: number;
  isPlain: boolean;
  table: Float64Array;
}

/** Shows `visit` each data page with its first row, and gives the labels. Without `read` the column is text. */
function eachPage(
  chunk: Uint8Array,
  read: ReadNumber | undefined,
  visit: (page: Page, first: number) => void,
): string[] {
  let labels: string[] = [];
  let table = new Float64Array();
  let row = 0;
  for (const { header, view } of pagesOf(chunk)) {
    if (header.field_1 === DICTIONARY_PAGE && header.field_7) {
      table = new Float64Array(header.field_7.field_1);
      if (!read) labels = readLabels(view, table.length);
      for (let i = 0; i < table.length; i++) table[i] = read ? read(view, i) : i;
      continue;
    }
    if (!header.field_5) throw new Error('A Parquet page is neither a dictionary nor a data page of version 1.');
    const { field_1: rows, field_2: encoding } = header.field_5;
    visit({ view, rows, isPlain: encoding === PLAIN, table }, row);
    row += rows;
  }
  return labels;
}

function plainReader(read: ReadNumber | undefined): ReadNumber {
  if (!read) throw new Error('Text is decoded only from pages that have a dictionary.');
  return read;
}

function decodePage({ view, rows, isPlain, table }: Page, read: ReadNumber | undefined, into: Float64Array): void {
  const present = readPresence(view, rows);
  let count = present ? present.reduce((sum, bit) => sum + bit, 0) : rows;
  const start = 4 + view.getUint32(0, true);
  const values = new DataView(view.buffer, start);
  if (isPlain) {
    const readValue = plainReader(read);
    for (let i = 0; i < count; i++) into[i] = readValue(values, i);
  } else unpack(view, start + 1, view.getUint8(start), table, into, count);
  if (present) for (let i = rows - 1; i >= 0; i--) into[i] = present[i] ? into[--count] : NaN;
}

/** Fills `into`, with NaN for a null. Without `read` the column is text: the values are then positions in the labels. */
export function decodeChunk(chunk: Uint8Array, read: ReadNumber | undefined, into: Float64Array): string[] {
  return eachPage(chunk, read, (page, first) => decodePage(page, read, into.subarray(first, first + page.rows)));
}

/** As `decodeChunk`, for the rising `rows` alone. Only in a page with nulls are the others decoded too. */
export function decodeRows(
  chunk: Uint8Array,
  read: ReadNumber | undefined,
  rows: Float64Array,
  into: Float64Array,
): string[] {
  let next = 0;
  return eachPage(chunk, read, (page, first) => {
    const { view, table } = page;
    const takeUpTo = (end: number, valueAt: (row: number) => number): void => {
      for (; next < rows.length && rows[next] < first + end; next++) into[next] = valueAt(rows[next] - first);
    };
    const start = 4 + view.getUint32(0, true);
    if (hasNulls(view, page.rows)) {
      const all = new Float64Array(page.rows);
      decodePage(page, read, all);
      takeUpTo(page.rows, (row) => all[row]);
    } else if (page.isPlain) {
      const values = new DataView(view.buffer, start);
      const readValue = plainReader(read);
      takeUpTo(page.rows, (row) => readValue(values, row));
    } else {
      const width = view.getUint8(start);
      eachRun(view, start + 1, width, page.rows, (at, from, to, isPacked) =>
        takeUpTo(to, (row) => table[codeAt(view, at, width, isPacked ? row - from : 0)]),
      );
    }
  });
}

import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { decodeDocument, encodeDocument } from './documents.js';

// A value's bytes: the length of its JSON as u32, the JSON, then the contents of its typed arrays one after another.

const ARRAYS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

const TAG = '$braise';
type Tagged = [kind: string, content: unknown];

function pack(value: unknown, path: string, blobs: Uint8Array[], depth: number): unknown {
  const tagged = (...content: Tagged): object => ({ [TAG]: content });
  const refuse = (what: string): never => {
    throw new BraiseError(
      `Cannot store ${path.slice(0, 200)}: it is ${what}. Use JSON values and typed arrays, or give it a toJSON method.`,
    );
  };
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('number', String(value));
  if (typeof value === 'bigint') return tagged('bigint', String(value));
  if (typeof value === 'function' || typeof value === 'symbol') refuse(`a ${typeof value}`);
  if (typeof value !== 'object' || value === null) return value;
  if (depth > 1000) refuse('circular, or nested more than 1,000 deep');
  if (value instanceof Date) return tagged('date', value.getTime());
  const kind = ArrayBuffer.isView(value) && Object.entries(ARRAYS).find(([, type]) => value instanceof type)?.[0];
  if (kind) return tagged(kind, blobs.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) - 1);
  if (Array.isArray(value)) return value.map((item) => pack(item, `${path}[]`, blobs, depth + 1));
  if ('toJSON' in value && typeof value.toJSON === 'function') {
    return pack((value as { toJSON(): unknown }).toJSON(), path, blobs, depth + 1);
  }
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value) as object)) refuse(`a ${value.constructor.name}`);
  const entries = Object.entries(value).map(([key, item]) => [key, pack(item, `${path}.${key}`, blobs, depth + 1)]);
  return TAG in value ? tagged('entries', entries) : Object.fromEntries(entries);
}

/** JSON with typed arrays, Dates, bigints, NaN and infinities. What would not come back the same is refused. */
export function encodeValue(value: unknown, what: string): Buffer {
  const blobs: Uint8Array[] = [];
  const packed = pack(value, what, blobs, 0);
  const json = Buffer.from(encodeDocument({ value: packed, blobs: blobs.map((blob) => blob.length) }));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(json.length);
  return Buffer.concat([length, json, ...blobs]);
}

const header = z.object({ value: z.unknown().optional(), blobs: z.array(z.int()) });

export function decodeValue(bytes: Buffer, what: string): unknown {
  let at = 4 + (bytes.length >= 4 ? bytes.readUInt32LE() : 0);
  const document = decodeDocument(bytes.subarray(4, at), header, what);
  const blobs = document.blobs.map((length) => new Uint8Array(bytes.subarray(at, (at += length))).buffer);
  const unpack = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(unpack);
    if (!(TAG in value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpack(item)]));
    const [kind, content] = value[TAG] as Tagged;
    if (kind === 'number') return Number(content);
    if (kind === 'bigint') return BigInt(content as string);
    // JSON writes an invalid Date's NaN as null.
    if (kind === 'date') return new Date((content as number | null) ?? NaN);
    if (kind === 'entries') return Object.fromEntries(unpack(content) as [string, unknown][]);
    return new ARRAYS[kind as keyof typeof ARRAYS](blobs[content as number]);
  };
  return unpack(document.value);
}

// The Open Inference Protocol's tensors, in JSON and in the binary form that NVIDIA's client sends by default.
import * as z from 'zod';
import { isNumeric, kindOf, type Field } from '../../src/data/field.js';
import { itemsOf } from '../../src/data/type-names.js';
import { formatJson } from '../../src/serving/json.js';
import { HttpError } from './http-error.js';
import { textIn } from './intake.js';

const ARRAYS = {
  BOOL: Uint8Array,
  UINT8: Uint8Array,
  UINT16: Uint16Array,
  UINT32: Uint32Array,
  UINT64: BigUint64Array,
  INT8: Int8Array,
  INT16: Int16Array,
  INT32: Int32Array,
  INT64: BigInt64Array,
  FP16: Uint16Array,
  FP32: Float32Array,
  FP64: Float64Array,
};

export type Datatype = keyof typeof ARRAYS | 'BYTES';

export const inputTensor = z.object({
  name: z.string(),
  datatype: z.enum(['BYTES', ...(Object.keys(ARRAYS) as (keyof typeof ARRAYS)[])]),
  shape: z.array(z.int().min(0)).min(1).max(2),
  parameters: z.object({ binary_data_size: z.int().min(0).optional() }).optional(),
  data: z.custom<unknown[]>(Array.isArray, 'Expected an array').optional(),
});

type InputTensor = z.infer<typeof inputTensor>;

export function datatypeOf(field: Field): Datatype {
  if (field.type === 'BOOLEAN') return 'BOOL';
  if (kindOf(field) === 'integer') return 'INT64';
  return isNumeric(field) ? 'FP64' : 'BYTES';
}

export function tensorOf(field: Field): { name: string; datatype: Datatype; shape: number[] } {
  const size = kindOf(field) === 'vector' ? itemsOf(field.type)?.size : undefined;
  return { name: field.name, datatype: size ? 'FP64' : datatypeOf(field), shape: size ? [-1, size] : [-1] };
}

/** The number that IEEE 754's 16 bits stand for. Node 20 has no array of them. */
function fromHalf(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

function readBinary({ name, datatype }: InputTensor, bytes: Buffer): unknown[] {
  const cutOff = (): HttpError => new HttpError(400, `The binary data of the input "${name}" ends inside a value.`);
  if (datatype === 'BYTES') {
    const texts: string[] = [];
    for (let at = 0; at < bytes.length;) {
      const end = at + 4 + (at + 4 <= bytes.length ? bytes.readUInt32LE(at) : 0);
      if (end > bytes.length) throw cutOff();
      texts.push(textIn(bytes.subarray(at + 4, end)));
      at = end;
    }
    return texts;
  }
  const Values = ARRAYS[datatype];
  if (bytes.length % Values.BYTES_PER_ELEMENT !== 0) throw cutOff();
  const values = Array.from<number | bigint>(new Values(new Uint8Array(bytes).buffer));
  if (datatype === 'BOOL') return values.map(Boolean);
  if (datatype === 'FP16') return values.map((bits) => fromHalf(Number(bits)));
  return values.map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value));
}

/** One value for each row. A tensor has no null, so empty text is a blank, as is NaN. */
export function readTensor(tensor: InputTensor, binary: Buffer): unknown[] {
  const { name, shape, data, parameters } = tensor;
  const [rows, width = 1] = shape;
  const given = parameters?.binary_data_size === undefined ? (data?.flat() ?? []) : readBinary(tensor, binary);
  if (given.length !== rows * width)
    throw new HttpError(
      400,
      `The input "${name}" has ${given.length} values, which do not fill the shape [${shape.join(', ')}].`,
    );
  const values = given.map((value) => (value === '' || Number.isNaN(value) ? null : value));
  return width === 1 ? values : Array.from({ length: rows }, (_, row) => values.slice(row * width, (row + 1) * width));
}

/** The narrowest that holds all the values, where the declared one does not. */
export function datatypeFor(values: unknown[], declared?: Datatype): Datatype {
  const holds: Partial<Record<Datatype, (value: unknown) => boolean>> = {
    BOOL: (value) => typeof value === 'boolean',
    INT64: (value) => Number.isSafeInteger(value) || (typeof value === 'bigint' && BigInt.asIntN(64, value) === value),
    FP64: (value) => value === null || typeof value === 'number',
  };
  const candidates: Datatype[] = [declared ?? 'BOOL', 'FP64', 'INT64'];
  return candidates.find((datatype) => values.every(holds[datatype] ?? (() => true))) ?? 'BYTES';
}

export function asTensorText(value: unknown): string {
  if (value === null) return '';
  return typeof value === 'string' ? value : formatJson(value);
}

export function writeBinary(values: unknown[], datatype: Datatype): Uint8Array {
  if (datatype === 'BOOL') return Uint8Array.from(values, Number);
  if (datatype === 'INT64') return new Uint8Array(BigInt64Array.from(values as number[], BigInt).buffer);
  if (datatype === 'FP64')
    return new Uint8Array(Float64Array.from(values as (number | null)[], (value) => value ?? NaN).buffer);
  const texts = values.map((value) => Buffer.from(asTensorText(value)));
  return Buffer.concat(texts.flatMap((text) => [new Uint8Array(Uint32Array.of(text.length).buffer), text]));
}

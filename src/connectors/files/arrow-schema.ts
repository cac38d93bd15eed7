// Looks at an Arrow file's schema first, because the library passes over its byte order, and names no column that it refuses.
import type { FileHandle } from 'node:fs/promises';
import { Endianness } from 'apache-arrow/fb/endianness';
import type { Field } from 'apache-arrow/fb/field';
import { Footer } from 'apache-arrow/fb/footer';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { Schema } from 'apache-arrow/fb/schema';
import { Type } from 'apache-arrow/fb/type';
import { ByteBuffer } from 'flatbuffers';
import { BraiseError } from '../../base/errors.js';
import { unsupportedType } from '../../data/arrow-types.js';

const UNKNOWN_TO_LIBRARY = [Type.RunEndEncoded, Type.ListView, Type.LargeListView];
const CONTINUATION = -1;
/** The footer's length, and the word ARROW1. */
const FILE_END_BYTES = 10;

/** Undefined for a damaged file, of which the library says what is wrong. */
async function readSchema(file: FileHandle, size: number): Promise<Schema | undefined> {
  const read = async (at: number, length: number): Promise<Buffer> =>
    (await file.read(Buffer.alloc(length), 0, length, Math.max(0, at))).buffer;
  const head = await read(0, 8);
  if (head.toString('latin1', 0, 4) === 'FEA1')
    throw new BraiseError(
      'It is in version 1 of Feather, which Braise does not read. Save it as version 2, or as Parquet.',
    );
  // A file has its schema in its footer, and a stream in its first message.
  const isFile = head.toString('latin1', 0, 6) === 'ARROW1';
  const start = head.readInt32LE() === CONTINUATION ? 8 : 4;
  const length = isFile ? (await read(size - FILE_END_BYTES, 4)).readInt32LE() : head.readInt32LE(start - 4);
  if (length <= 0 || length > size) return undefined;
  const bytes = new ByteBuffer(await read(isFile ? size - FILE_END_BYTES - length : start, length));
  if (isFile) return Footer.getRootAsFooter(bytes).schema() ?? undefined;
  const message = Message.getRootAsMessage(bytes);
  return message.headerType() === MessageHeader.Schema ? (message.header(new Schema()) as Schema) : undefined;
}

function checkField(field: Field | null, column: string): void {
  if (!field) return;
  const type = field.typeType();
  if (UNKNOWN_TO_LIBRARY.includes(type)) throw unsupportedType(Type[type], column);
  for (let i = 0; i < field.childrenLength(); i++) checkField(field.children(i), column);
}

export async function checkArrowSchema(file: FileHandle, size: number): Promise<void> {
  const schema = await readSchema(file, size);
  if (!schema) return;
  if (schema.endianness() === Endianness.Big)
    throw new BraiseError('It is big-endian, which Braise does not read. Save it as Parquet, or again with pyarrow.');
  for (let i = 0; i < schema.fieldsLength(); i++) checkField(schema.fields(i), schema.fields(i)?.name() ?? '');
}

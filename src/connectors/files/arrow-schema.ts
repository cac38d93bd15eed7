// Looks at an Arrow file's schema first, because the library passes over its byte order, and names no column that it refuses.
import type { FileHandle } from 'node:fs/promises';
import { Endianness } from 'apache-arrow/fb/endianness';
import type { Field } from 'apache-arrow/fb/field';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { Schema } from 'apache-arrow/fb/schema';
import { Type } from 'apache-arrow/fb/type';
import { ByteBuffer } from 'flatbuffers';
import { BraiseError } from '../../base/errors.js';
import { unsupportedType } from '../../data/arrow-types.js';

const UNKNOWN_TO_LIBRARY = [Type.RunEndEncoded, Type.ListView, Type.LargeListView];
const CONTINUATION = -1;

async function readSchema(file: FileHandle, size: number): Promise<Schema | undefined> {
  const { buffer: head } = await file.read(Buffer.alloc(80), 0, 80, 0);
  if (head.toString('latin1', 0, 4) === 'FEA1')
    throw new BraiseError(
      'It is in version 1 of Feather, which Braise does not read. Save it as version 2, or as Parquet.',
    );
  let at = head.toString('latin1', 0, 6) === 'ARROW1' ? 8 : 0;
  while (at < 72 && [0, CONTINUATION].includes(head.readInt32LE(at))) at += 4;
  const length = head.readInt32LE(at);
  // The library says what is wrong with a damaged file, and reads one that has its schema at the end alone.
  if (length <= 0 || length > size) return undefined;
  const { buffer } = await file.read(Buffer.alloc(length), 0, length, at + 4);
  const message = Message.getRootAsMessage(new ByteBuffer(buffer));
  return message.headerType() === MessageHeader.Schema ? (message.header(new Schema()) as Schema) : undefined;
}

function checkField(field: Field, column: string): void {
  const type = field.typeType();
  if (UNKNOWN_TO_LIBRARY.includes(type)) throw unsupportedType(Type[type], column);
  for (let i = 0; i < field.childrenLength(); i++) checkField(field.children(i)!, column);
}

export async function checkArrowSchema(file: FileHandle, size: number): Promise<void> {
  const schema = await readSchema(file, size);
  if (schema?.endianness() === Endianness.Big)
    throw new BraiseError('It is big-endian, which Braise does not read. Save it as Parquet, or again with pyarrow.');
  for (let i = 0; i < (schema?.fieldsLength() ?? 0); i++)
    checkField(schema!.fields(i)!, schema!.fields(i)!.name() ?? '');
}

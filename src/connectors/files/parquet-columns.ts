// Makes a Parquet file of columns that lie in several checkpoints, by copying their bytes. No value is encoded again.
import { writeFile } from 'node:fs/promises';
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import type { Layout } from '../../data/layout.js';
import { readBytes, readTail } from '../../data/parquet-bytes.js';
import { storedType } from '../../data/persist.js';
import { COLUMNS, GROUP_OFFSET, MAGIC, META_DATA, ROW_GROUPS, appendFooter, shiftChunk } from './parquet-pieces.js';
import { editStruct, fieldOf, itemsOf, writeInteger, writeList, writeOneText, writeText } from './thrift.js';

// The numbers of the fields in parquet.thrift.
const SCHEMA = 2;
const COLUMN_ORDERS = 7;
const NAME = 4;
const NUM_CHILDREN = 5;
const PATH_IN_SCHEMA = 3;
const TOTAL_BYTE_SIZE = 2;
const TOTAL_COMPRESSED_SIZE = 6;

/** Undefined unless the group is all of one file, which has one row group of plain columns. */
function openGroup([slice, ...more]: Layout['groups'][number]) {
  if (more.length > 0 || slice.rows !== slice.fileRows) return undefined;
  const tail = readTail(slice.file);
  const { row_groups: groups, schema } = parquetMetadata(tail.buffer);
  if (groups.length !== 1 || schema.length !== groups[0].columns.length + 1) return undefined;
  const [group] = itemsOf(fieldOf(tail, ROW_GROUPS));
  const [root, ...elements] = itemsOf(fieldOf(tail, SCHEMA));
  return {
    file: slice.file,
    tail,
    group,
    root,
    elements,
    chunks: itemsOf(fieldOf(group, COLUMNS)),
    columns: groups[0].columns,
  };
}

/** Gives false, and writes nothing, where the layout's files do not allow it. */
export async function copyColumns({ columns, groups }: Layout, file: string): Promise<boolean> {
  const opened = groups.map(openGroup);
  const copiable = columns.flatMap((column) => {
    const source = opened[column.group];
    const meta = source?.columns[column.position].meta_data;
    return source && meta && storedType(column) === column.type ? [{ ...column, source, meta }] : [];
  });
  if (copiable.length < columns.length) return false;
  const bytes: Buffer[] = [];
  let at = MAGIC.length;
  let decodedBytes = 0;
  const copied = copiable.map(({ name, position, source, meta }) => {
    const start = Number(meta.dictionary_page_offset ?? meta.data_page_offset);
    const moved = shiftChunk(at - start)(source.chunks[position]);
    const values = readBytes(source.file, start, Number(meta.total_compressed_size));
    bytes.push(values);
    at += values.length;
    decodedBytes += Number(meta.total_uncompressed_size);
    return {
      chunk: editStruct({ [META_DATA]: editStruct({ [PATH_IN_SCHEMA]: () => writeOneText(name) }) })(moved),
      element: editStruct({ [NAME]: () => writeText(name) })(source.elements[position]),
    };
  });

  const first = copiable[0].source;
  const group = editStruct({
    [COLUMNS]: () => writeList(copied.map(({ chunk }) => chunk)),
    [TOTAL_BYTE_SIZE]: () => writeInteger(decodedBytes),
    [GROUP_OFFSET]: () => writeInteger(MAGIC.length),
    [TOTAL_COMPRESSED_SIZE]: () => writeInteger(at - MAGIC.length),
  })(first.group);
  const root = editStruct({ [NUM_CHILDREN]: () => writeInteger(columns.length) })(first.root);
  const footer = editStruct({
    [SCHEMA]: () => writeList([root, ...copied.map(({ element }) => element)]),
    [ROW_GROUPS]: () => writeList([group]),
    // All columns have the one order that there is.
    [COLUMN_ORDERS]: (orders) => writeList(columns.map(() => itemsOf(orders)[0])),
  })(first.tail);
  await writeFile(file, [MAGIC, ...bytes]);
  await appendFooter(file, footer);
  return true;
}

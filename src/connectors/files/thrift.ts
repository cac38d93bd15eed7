// Edits values in Thrift's compact encoding, and leaves every other byte as it is. A decoder would lose the integers' widths.

const STOP = 0;
const TRUE = 1;
const FALSE = 2;
const BYTE = 3;
const I16 = 4;
const I32 = 5;
const I64 = 6;
const DOUBLE = 7;
const BINARY = 8;
const LIST = 9;
const STRUCT = 12;
const LONG_LIST = 15;

/** From the bytes of one value to those that take their place. */
export type Edit = (value: Buffer) => Buffer;

class Reader {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  private byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  unsigned(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  private value(type: number): Buffer {
    const start = this.at;
    if (type === STRUCT) this.fields();
    else if (type === LIST) this.items();
    else if (type === I16 || type === I32 || type === I64) this.unsigned();
    else if (type === BINARY) this.at = this.unsigned() + this.at;
    else if (type === BYTE || type === DOUBLE) this.at += type === BYTE ? 1 : 8;
    else if (type !== TRUE && type !== FALSE) throw new Error(`A Parquet footer has the unknown Thrift type ${type}.`);
    return this.bytes.subarray(start, this.at);
  }

  items(): Buffer[] {
    const head = this.byte();
    const length = head >> 4 === LONG_LIST ? this.unsigned() : head >> 4;
    // Only in a list does a boolean have a byte of its own.
    return Array.from({ length }, () => this.value(Math.max(head & 15, BYTE)));
  }

  fields(): { id: number; head: Buffer; value: Buffer }[] {
    const fields = [];
    for (let id = 0; ;) {
      const start = this.at;
      const head = this.byte();
      if (head === STOP) return fields;
      id = head >> 4 ? id + (head >> 4) : this.unsigned() / 2;
      fields.push({ id, head: this.bytes.subarray(start, this.at), value: this.value(head & 15) });
    }
  }
}

function writeUnsigned(value: number): Buffer {
  const bytes = [];
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) + 128);
  return Buffer.from([...bytes, value]);
}

/** Of one that is not negative. */
export const readInteger = (value: Buffer): number => new Reader(value).unsigned() / 2;

export const writeInteger = (value: number): Buffer => writeUnsigned(value * 2);

export const itemsOf = (list: Buffer): Buffer[] => new Reader(list).items();

export function writeList(structs: Buffer[]): Buffer {
  const head = Buffer.of((Math.min(structs.length, LONG_LIST) << 4) | STRUCT);
  return Buffer.concat([head, ...(structs.length < LONG_LIST ? [] : [writeUnsigned(structs.length)]), ...structs]);
}

export function fieldOf(struct: Buffer, id: number): Buffer {
  const found = new Reader(struct).fields().find((field) => field.id === id);
  if (!found) throw new Error(`A Thrift struct lacks its field ${id}.`);
  return found.value;
}

export function editList(edit: Edit): Edit {
  return (list) => writeList(itemsOf(list).map(edit));
}

export function editStruct(edits: Record<number, Edit | undefined>): Edit {
  return (struct) => {
    const parts = new Reader(struct).fields().flatMap(({ id, head, value }) => [head, edits[id]?.(value) ?? value]);
    return Buffer.concat([...parts, Buffer.of(STOP)]);
  };
}

export function writeText(text: string): Buffer {
  return Buffer.concat([writeUnsigned(Buffer.byteLength(text)), Buffer.from(text)]);
}

export const writeOneText = (text: string): Buffer => Buffer.concat([Buffer.of((1 << 4) | BINARY), writeText(text)]);

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** A negative `start` counts from the end. The file has just been read, so waiting for a thread would take longer than the read. */
export function readBytes(file: string, start: number, bytes: number): Buffer<ArrayBuffer> {
  const descriptor = openSync(file, 'r');
  try {
    const buffer = Buffer.allocUnsafeSlow(bytes);
    const read = readSync(descriptor, buffer, 0, bytes, start < 0 ? fstatSync(descriptor).size + start : start);
    if (read < bytes) throw new Error(`${file} was cut short while it was being read.`);
    return buffer;
  } finally {
    closeSync(descriptor);
  }
}

/** All that follows the rows: the footer, its length in four bytes, and four letters. */
export function readTail(file: string): Buffer<ArrayBuffer> {
  const length = readBytes(file, -8, 4).readUInt32LE() + 8;
  return readBytes(file, -length, length);
}

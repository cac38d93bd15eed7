import type * as z from 'zod';
import { explainDiskFault } from '../base/disk-faults.js';
import { BraiseError, errorCode, messageOf } from '../base/errors.js';

/** The newest format that this Braise reads. A document has the oldest format that can hold it. */
export const FORMAT_VERSION = 3;

/** Something in the store is missing, or is not what was written. */
export class DamagedError extends BraiseError {}

export function encodeDocument(document: object): string {
  return JSON.stringify({ formatVersion: 1, ...document });
}

export function decodeDocument<T>(bytes: Buffer, schema: z.ZodType<T>, what: string): T {
  let json: { formatVersion?: number } | null = null;
  try {
    json = JSON.parse(bytes.toString()) as typeof json;
  } catch {
    // The schema refuses null below.
  }
  const version = (json as { formatVersion?: number } | null)?.formatVersion ?? 0;
  if (version > FORMAT_VERSION) {
    throw new BraiseError(
      `${what} has format ${version}, but this Braise reads up to ${FORMAT_VERSION}. Upgrade Braise.`,
    );
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  throw new DamagedError(`${what} in the store is damaged. Restore it from a backup, or remove it.`);
}

/** Whether the store or the machine is at fault, so that the error says nothing about a model or its data. */
export function isOutsideFault(error: unknown): boolean {
  const text = messageOf(error);
  return (
    error instanceof DamagedError ||
    explainDiskFault(error, text) !== undefined ||
    /\bIO Error|Out of Memory|allocation failed|could not allocate memory/i.test(text) ||
    /^E(IO|MFILE|NFILE|NOMEM)$/.test(errorCode(error) ?? '')
  );
}

// Sends a file to S3 in two steps, of which only the last makes an object.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { CompletedPart, S3 } from '@aws-sdk/client-s3';
import pMap from 'p-map';

const PART_BYTES = 16 * 2 ** 20;
const MAX_PARTS = 10_000;
const PARTS_AT_ONCE = 4;

/** What must be at the key for the upload to replace it. */
export interface Condition {
  IfMatch?: string;
  IfNoneMatch?: '*';
}

export interface Upload {
  end(condition: Condition): Promise<void>;
  /** Never fails. */
  abort(): Promise<void>;
}

interface Target {
  Bucket: string;
  Key: string;
  Metadata: Record<string, string>;
}

async function readRange(path: string, start: number, length: number): Promise<Buffer> {
  if (length === 0) return Buffer.alloc(0);
  const bytes = await buffer(createReadStream(path, { start, end: start + length - 1, highWaterMark: length }));
  if (bytes.length < length) throw new Error(`${path} changed while it was being read.`);
  return bytes;
}

async function sendParts(s3: S3, target: Target, path: string, size: number): Promise<Upload> {
  const partBytes = Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS));
  const hasChecksums = (await s3.config.requestChecksumCalculation()) === 'WHEN_SUPPORTED';
  const ChecksumAlgorithm = hasChecksums ? 'CRC32' : undefined;
  const { UploadId } = await s3.createMultipartUpload({ ...target, ChecksumAlgorithm });
  const upload = { Bucket: target.Bucket, Key: target.Key, UploadId };
  const abort = async (): Promise<void> => void (await s3.abortMultipartUpload(upload).catch(() => undefined));
  const send = async (index: number): Promise<CompletedPart> => {
    const PartNumber = index + 1;
    const start = index * partBytes;
    const Body = await readRange(path, start, Math.min(partBytes, size - start));
    const { ETag, ChecksumCRC32 } = await s3.uploadPart({ ...upload, ChecksumAlgorithm, PartNumber, Body });
    return { PartNumber, ETag, ChecksumCRC32 };
  };
  try {
    const Parts = await pMap(Array(Math.ceil(size / partBytes)).keys(), send, { concurrency: PARTS_AT_ONCE });
    const end = async (condition: Condition): Promise<void> =>
      void (await s3.completeMultipartUpload({ ...upload, ...condition, MultipartUpload: { Parts } }));
    return { end, abort };
  } catch (error) {
    await abort();
    throw error;
  }
}

/** Once this has returned, the file is no longer needed. */
export async function beginUpload(s3: S3, target: Target, path: string, isSentAhead: boolean): Promise<Upload> {
  const { size } = await stat(path);
  if (isSentAhead || size > PART_BYTES) return sendParts(s3, target, path, size);
  const Body = await readRange(path, 0, size);
  return {
    end: async (condition) => void (await s3.putObject({ ...target, ...condition, Body })),
    abort: () => Promise.resolve(),
  };
}

import { open } from 'node:fs/promises';
import { route, type Platform } from './platform.js';

export interface UploadLimits {
  /** The largest file that goes in one request. */
  wholeBytes: number;
  partBytes: number;
}

const ADOBE: UploadLimits = { wholeBytes: 256e6, partBytes: 64e6 };

/** Puts a file into an open batch. Each of its requests may be repeated. */
export async function upload(
  platform: Platform,
  batchId: string,
  datasetId: string,
  path: string,
  limits = ADOBE,
): Promise<void> {
  const target = route`/import/batches/${batchId}/datasets/${datasetId}/files/rows.parquet`;
  const file = await open(path);
  try {
    const { size } = await file.stat();
    if (size <= limits.wholeBytes)
      return void (await platform.send(target, { method: 'PUT', body: await file.readFile() }));
    await platform.send(target, { method: 'POST', query: { action: 'INITIALIZE' } });
    for (let start = 0; start < size;) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(limits.partBytes), 0, limits.partBytes, start);
      if (bytesRead === 0) throw new Error(`${path} changed while it was being read.`);
      const headers = { 'content-range': `bytes ${start}-${start + bytesRead - 1}/${size}` };
      await platform.send(target, { method: 'PATCH', headers, body: buffer.subarray(0, bytesRead) });
      start += bytesRead;
    }
    await platform.send(target, { method: 'POST', query: { action: 'COMPLETE' } });
  } finally {
    await file.close();
  }
}

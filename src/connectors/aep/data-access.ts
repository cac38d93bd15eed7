import { open } from 'node:fs/promises';
import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { compareText } from '../../base/text.js';
import type { Batch } from './catalog.js';
import { route, type Platform } from './platform.js';

const RANGE_BYTES = 16 * 2 ** 20;

const entrySchema = z.union([
  z.object({ name: z.string(), length: z.coerce.number().int().min(0) }),
  z.object({ dataSetFileId: z.string() }),
]);
const pageSchema = z.object({
  data: z.array(entrySchema),
  _links: z.object({ next: z.object({ href: z.string().nullish() }).nullish() }).nullish(),
});
/** One of Adobe's guides shows a bare array. */
const listing = z.union([pageSchema, z.array(entrySchema).transform((data) => ({ data, _links: undefined }))]);

export interface BatchFile {
  batchId: string;
  fileId: string;
  name: string;
  bytes: number;
}

async function allPages(platform: Platform, path: string): Promise<z.infer<typeof entrySchema>[]> {
  const entries: z.infer<typeof entrySchema>[] = [];
  const asked = new Set<string>();
  for (let search: string | undefined = ''; search !== undefined;) {
    if (asked.has(search)) throw new Error(`The pages of ${path} lead in a circle.`);
    asked.add(search);
    const page: z.infer<typeof listing> = await platform.json(listing, path, {
      query: Object.fromEntries(new URLSearchParams(search)),
    });
    entries.push(...page.data);
    // Of a link, only the place in the list is taken. Its host may be anyone's.
    const next: string | null | undefined = page._links?.next?.href;
    search = next ? new URL(next, platform.credentials.platformUrl).search : undefined;
  }
  return entries;
}

/** A batch's data files. An ID stands for files, or for further IDs. */
export async function listFiles(platform: Platform, { id: batchId }: Batch): Promise<BatchFile[]> {
  const top = await allPages(platform, route`/export/batches/${batchId}/files`);
  const fileIds = new Set(top.flatMap((entry) => ('dataSetFileId' in entry ? entry.dataSetFileId : [])));
  const files = new Map<string, BatchFile>();
  for (const fileId of fileIds) {
    for (const entry of await allPages(platform, route`/export/files/${fileId}`)) {
      if ('dataSetFileId' in entry) fileIds.add(entry.dataSetFileId);
      else if (
        entry.length > 0 &&
        !/(^|\/)(_SUCCESS|_committed_\d+|_started_\d+|_(common_)?metadata)$|\.crc$/.test(entry.name)
      )
        files.set(`${entry.name} ${fileId}`, { batchId, fileId, name: entry.name, bytes: entry.length });
    }
  }
  return [...files].sort(([a], [b]) => compareText(a, b)).map(([, file]) => file);
}

/** The bytes from `start` on. The reply may hold another range than was asked for, or the whole file. */
export async function fetchRange(
  platform: Platform,
  { fileId, name, bytes }: BatchFile,
  start: number,
  end: number,
): Promise<Buffer> {
  const { status, headers, body } = await platform.send(route`/export/files/${fileId}`, {
    query: { path: name },
    headers: { range: `bytes=${start}-${end - 1}` },
  });
  const [, first, last, total] = /(\d+)-(\d+)(?:\/(\d+))?/.exec(headers.get('content-range') ?? '') ?? [];
  const from = status === 206 ? Number(first) : 0;
  const size = status === 206 ? Number(total ?? bytes) : body.length;
  if (size !== bytes)
    throw new BraiseError(
      `Data Access lists ${name} with ${bytes} bytes, but sends one of ${size}. Try --set read.via=interactive.`,
    );
  if (from <= start && start < from + body.length && !(body.length > Number(last) + 1 - from))
    return body.subarray(start - from);
  throw new Error(`Data Access sent another part of ${name} than the one from byte ${start}.`);
}

export async function download(platform: Platform, file: BatchFile, path: string): Promise<void> {
  const target = await open(path, 'w');
  try {
    for (let done = 0; done < file.bytes;) {
      const piece = await fetchRange(platform, file, done, Math.min(file.bytes, done + RANGE_BYTES));
      await target.appendFile(piece);
      done += piece.length;
    }
  } finally {
    await target.close();
  }
}

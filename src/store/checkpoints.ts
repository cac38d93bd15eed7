import * as z from 'zod';
import type { Checkpoint, Ref } from '../contracts/values.js';
import { renameFiles, type Layout } from '../data/layout.js';
import { decodeDocument, encodeDocument } from './documents.js';
import type { Store } from './store.js';

const slices = z.array(z.object({ file: z.string(), fileRows: z.int(), offset: z.int(), rows: z.int() }));

/** A layout in which each `file` is a reference. A column keeps whatever else is known about it. */
const manifest = z.object({
  rows: z.int(),
  columns: z.array(z.looseObject({ name: z.string(), type: z.string(), group: z.int(), position: z.int() })),
  groups: z.array(slices),
  pick: slices.optional(),
});

export async function saveCheckpoint(store: Store, layout: Layout): Promise<Checkpoint> {
  const stored = manifest.parse(await renameFiles(layout, (file) => store.putFile(file)));
  return { ref: await store.put(encodeDocument(stored)), rows: layout.rows };
}

/** `narrow` may pick part of the table before any file is fetched. */
export async function openCheckpoint(store: Store, ref: Ref, narrow = (layout: Layout) => layout): Promise<Layout> {
  const layout = narrow(decodeDocument(await store.get(ref), manifest, 'A checkpoint'));
  return renameFiles(layout, (file) => store.file(file));
}

/** The names of its columns. No file of rows is fetched for them. */
export async function columnsOf(store: Store, ref: Ref): Promise<string[]> {
  return decodeDocument(await store.get(ref), manifest, 'A checkpoint').columns.map(({ name }) => name);
}

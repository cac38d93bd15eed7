import pMap from 'p-map';
import * as z from 'zod';
import { hashJson } from '../base/hash.js';
import { checkName } from '../base/names.js';
import { compareText } from '../base/text.js';
import type { Layout } from '../data/layout.js';
import type { Entry } from '../store/backend.js';
import { saveCheckpoint } from '../store/checkpoints.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';

const LOGS = ['predictions', 'outcomes'] as const;

const batchSchema = z.object({
  /** The nominal time of its run. */
  at: z.string(),
  loggedAt: z.string(),
  keepUntil: z.string(),
  /** For predictions: the version that made them. */
  version: z.int().optional(),
  /** That version was not the live one, so its predictions were only tried. */
  isShadow: z.boolean().optional(),
  /** For outcomes: the first and last day on which their predictions were made. */
  days: z.tuple([z.string(), z.string()]).optional(),
  rows: z.int(),
  /** Checkpoints, in the order of their rows. */
  tables: z.array(z.string()),
  /** All that they are made of, so that `gc` need not open them. */
  objects: z.array(z.string()),
});

export type Batch = z.infer<typeof batchSchema>;

export interface NewBatch extends Pick<Batch, 'at' | 'version' | 'isShadow' | 'days'> {
  /** The same for every attempt to write it. */
  id: unknown;
  keepMs: number;
}

/** A model's predictions, or the outcomes that were matched to them. A batch refers to column files, and copies none. */
export class RowLog {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    log: (typeof LOGS)[number],
    private readonly name: string,
  ) {
    this.folder = `${log}/${checkName(name)}`;
  }

  private key(id: unknown): string {
    return `${this.folder}/${hashJson(id)}.json`;
  }

  /** Takes the place of the batch with the same ID, so no retry logs a row twice. */
  async write({ id, keepMs, ...about }: NewBatch, layouts: Layout[]): Promise<void> {
    const { store } = this;
    const stored = await store.apart(async () => {
      const tables: string[] = [];
      for (const layout of layouts) tables.push((await saveCheckpoint(store, layout)).ref);
      return { tables, objects: [...store.used] };
    });
    const now = Date.now();
    const batch: Batch = {
      ...about,
      ...stored,
      isShadow: about.isShadow || undefined,
      at: new Date(about.at).toISOString(),
      loggedAt: new Date(now).toISOString(),
      keepUntil: new Date(Math.min(now + keepMs, Date.UTC(9999, 0))).toISOString(),
      rows: layouts.reduce((sum, { rows }) => sum + rows, 0),
    };
    await store.writeDocument(this.key(id), batch);
  }

  remove(id: unknown): Promise<void> {
    return this.store.backend.remove(this.key(id));
  }

  /** The oldest first. */
  async batches(): Promise<Batch[]> {
    const keys = await this.store.listDocuments(this.folder);
    const batches = await pMap(keys, (key) => this.store.readOrSkip(key, batchSchema), READS_AT_ONCE);
    return batches
      .flatMap((batch) => batch ?? [])
      .sort((a, b) => compareText(a.at, b.at) || compareText(a.loggedAt, b.loggedAt));
  }
}

/** For `gc`: the objects that all models' logs still need, and the batches whose time is up. */
export async function surveyLogs(store: Store, now: number): Promise<{ needed: string[]; expired: Entry[] }> {
  const files = (await Promise.all(LOGS.map((log) => store.backend.list(log)))).flat();
  const documents = files.filter(({ key }) => key.endsWith('.json'));
  const batches = await pMap(documents, ({ key }) => store.readOrSkip(key, batchSchema), READS_AT_ONCE);
  const hasExpired = (batch?: Batch): boolean => batch !== undefined && Date.parse(batch.keepUntil) < now;
  return {
    needed: batches.flatMap((batch) => (batch && !hasExpired(batch) ? batch.objects : [])),
    expired: documents.filter((_, i) => hasExpired(batches[i])),
  };
}

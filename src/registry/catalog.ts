import { existsSync } from 'node:fs';
import * as z from 'zod';
import { BraiseError, UsageError } from '../base/errors.js';
import { hashJson } from '../base/hash.js';
import { holdsPassword } from '../base/literal-secrets.js';
import { didYouMean } from '../base/text.js';
import type { ReadOptions } from '../config/read-options.js';
import { connect } from '../connectors/connect.js';
import { deferred, type Connector } from '../connectors/connector.js';
import { mayBeName } from '../connectors/dataset-id.js';
import { requireScheme } from '../connectors/schemes.js';
import type { Store } from '../store/store.js';
import { lastNumberIn, namesIn } from './numbered-logs.js';

const catalogEntry = z.object({
  name: z.string(),
  address: z.string(),
  options: z.custom<ReadOptions>((value) => z.record(z.string(), z.unknown()).safeParse(value).success),
  addedAt: z.string(),
});

export type CatalogEntry = z.infer<typeof catalogEntry>;

/** Reads an entry's address with its options, which know that dataset better than any recipe's do. */
function connectEntry({ name, address, options: entryOptions }: CatalogEntry): Connector {
  const connector = connect(address);
  const withEntry = (fingerprint?: string): string | undefined =>
    fingerprint && hashJson([address, entryOptions, fingerprint]);
  return {
    ...connector,
    fingerprint: async (pieces) => withEntry(await connector.fingerprint(pieces)),
    write: (database, query, options) =>
      connector.write(database, query, { ...options, tenantId: entryOptions.tenantId ?? options?.tenantId }),
    checkResults: async (database, preview) =>
      connector.checkResults?.(database, { ...preview, tenantId: entryOptions.tenantId ?? preview.tenantId }),
    async read(database, options) {
      for (const [key, value] of Object.entries(entryOptions) as [keyof ReadOptions, unknown][]) {
        if (options[key] !== undefined && String(options[key]) !== String(value))
          options.warn?.(
            `The dataset "${name}" is read with its own ${key}, ${String(value)}, not with ${String(options[key])}.`,
          );
      }
      const read = await connector.read(database, { ...options, ...entryOptions });
      return { ...read, fingerprint: withEntry(read.fingerprint) };
    },
  };
}

/** Names for datasets. Each name has a log, whose last entry counts. */
export class Catalog {
  constructor(private readonly store: Store) {}

  private lastNumber(name: string): Promise<number> {
    return lastNumberIn(this.store, `datasets/${name}`);
  }

  private names(): Promise<string[]> {
    return namesIn(this.store, 'datasets');
  }

  async add(name: string, address: string, options: ReadOptions): Promise<CatalogEntry> {
    if (!mayBeName(name)) {
      throw new UsageError(
        `"${name}" is not a valid name for a dataset. Use up to 100 letters, digits, dashes and underscores.`,
      );
    }
    if (holdsPassword(address))
      throw new UsageError(
        'The catalog keeps no passwords. Leave it out of the address, and set PGPASSWORD or use ~/.pgpass.',
      );
    const entry = { name, address, options, addedAt: new Date().toISOString() };
    for (;;) {
      const key = `datasets/${name}/${(await this.lastNumber(name)) + 1}.json`;
      if (await this.store.createDocument(key, entry)) return entry;
    }
  }

  async find(datasetId: string): Promise<CatalogEntry | undefined> {
    const last = mayBeName(datasetId) ? await this.lastNumber(datasetId) : 0;
    const entry =
      last > 0 ? await this.store.readDocument(`datasets/${datasetId}/${last}.json`, catalogEntry) : undefined;
    return this.store.relocate(entry, entry?.addedAt);
  }

  async list(): Promise<CatalogEntry[]> {
    const read = async (name: string): Promise<CatalogEntry | undefined> =>
      this.store.readOrSkip(`datasets/${name}/${await this.lastNumber(name)}.json`, catalogEntry);
    const entries = await Promise.all((await this.names()).map(read));
    return entries.flatMap((entry) => this.store.relocate(entry, entry?.addedAt) ?? []);
  }

  /** The connector for any dataset ID. A name in the catalog wins over a folder of that name. */
  connect(datasetId: string): Connector {
    if (typeof datasetId !== 'string' || !mayBeName(datasetId)) return connect(datasetId);
    return deferred(async () => {
      const entry = await this.find(datasetId);
      if (entry) return connectEntry(entry);
      const { bareIds } = requireScheme(datasetId);
      bareIds?.checkUsable(datasetId);
      if (bareIds || existsSync(datasetId)) return connect(datasetId);
      throw new BraiseError(
        `There is no dataset named "${datasetId}", and no file of that name.${didYouMean(datasetId, await this.names())} ` +
          `Give a path with its extension, or add the name with "braise datasets add ${datasetId} ADDRESS".`,
      );
    });
  }
}

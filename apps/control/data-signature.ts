import { join } from 'node:path';
import { fillInDates } from '../../src/base/dates.js';
import { fileSignature } from '../../src/base/files.js';
import { hashJson } from '../../src/base/hash.js';
import { OUTPUT_KEYS, namesDataset } from '../../src/config/keys.js';
import { localPath, mayBeName } from '../../src/connectors/dataset-id.js';
import { findFiles } from '../../src/connectors/files/file-set.js';
import type { ConfigValues } from '../../src/contracts/values.js';
import { Catalog } from '../../src/registry/catalog.js';
import type { Store } from '../../src/store/store.js';

/** Besides the dataset keys, a recipe's own loader may read any key that holds a file's name. */
function mayBeInput(key: string, value: string): boolean {
  if (Object.values(OUTPUT_KEYS).includes(key) || /(^|[^a-z])out|Out|result/.test(key)) return false;
  return namesDataset(key) || /\.(csv|tsv|txt|n?d?jsonl?|parquet|arrow|xlsx|gz)$/i.test(value);
}

async function addressOf(store: Store, datasetId: string): Promise<string> {
  if (!mayBeName(datasetId)) return fillInDates(datasetId, new Date());
  return (await new Catalog(store).find(datasetId))?.address ?? datasetId;
}

/** Changes when a local file that the config names as input does. */
export async function signData(store: Store, config: ConfigValues): Promise<string> {
  const signatures: unknown[] = [];
  for (const [key, value] of Object.entries(config)) {
    if (typeof value !== 'string' || !value.trim() || !mayBeInput(key, value)) continue;
    const address = await addressOf(store, value);
    const path = localPath(address);
    const files = path ? await findFiles(path).catch(() => undefined) : undefined;
    signatures.push(address);
    for (const name of files?.names ?? []) signatures.push(name, await fileSignature(join(files!.folder, name)));
  }
  return hashJson(signatures);
}

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fillInDates } from '../../src/base/dates.js';
import { fileSignature } from '../../src/base/files.js';
import { hashJson } from '../../src/base/hash.js';
import { OUTCOMES_KEY, OUTPUT_KEYS, namesDataset } from '../../src/config/keys.js';
import { localPath, mayBeName } from '../../src/connectors/dataset-id.js';
import { findFiles } from '../../src/connectors/files/file-set.js';
import type { ConfigValues } from '../../src/contracts/values.js';
import { Catalog } from '../../src/registry/catalog.js';
import type { Store } from '../../src/store/store.js';

/** Besides the dataset keys, a recipe's own loader may read any key that holds a file's name. */
function mayBeInput(key: string, value: string): boolean {
  if (key === OUTCOMES_KEY) return true;
  if (Object.values(OUTPUT_KEYS).includes(key) || /(^|[^a-z])out|Out|result/.test(key)) return false;
  return namesDataset(key) || /\.(csv|tsv|txt|n?d?jsonl?|parquet|arrow|xlsx|gz)$/i.test(value);
}

async function addressOf(store: Store, datasetId: string): Promise<string> {
  if (!mayBeName(datasetId)) return fillInDates(datasetId, new Date());
  return (await new Catalog(store).find(datasetId))?.address ?? datasetId;
}

export interface InputData {
  /** Changes when a local file does. */
  signature: string;
  /** Infinite where some of it is not in local files. */
  bytes: number;
}

/** Looks at what the config names as input. */
export async function surveyData(store: Store, config: ConfigValues): Promise<InputData> {
  const signatures: unknown[] = [];
  let bytes = 0;
  for (const [key, value] of Object.entries(config)) {
    if (typeof value !== 'string' || !value.trim() || !mayBeInput(key, value)) continue;
    const address = await addressOf(store, value);
    const path = localPath(address);
    const files = path ? await findFiles(path).catch(() => undefined) : undefined;
    signatures.push(address);
    if (!path) bytes = Infinity;
    if (!files) continue;
    for (const name of files.names) {
      const file = join(files.folder, name);
      signatures.push(name, await fileSignature(file));
      bytes += statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    }
  }
  return { signature: hashJson(signatures), bytes };
}

// The doctor's probes of a dataset, and of each scheme's set-up. Every call only reads.
import type { RunProbe } from '../../../src/base/diagnosis.js';
import { withoutPassword } from '../../../src/connectors/dataset-id.js';
import type { Scheme } from '../../../src/connectors/scheme.js';
import { SCHEMES, findScheme } from '../../../src/connectors/schemes.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';

/** Gives the scheme that has examined the dataset itself, and so its set-up too. */
async function checkDataset(runProbe: RunProbe, datasetId: string): Promise<Scheme | undefined> {
  const catalog = (): Catalog => new Catalog(openStore(findHome()));
  // A fault of the store has been reported already.
  const entry = await Promise.resolve()
    .then(() => catalog().find(datasetId))
    .catch(() => undefined);
  const address = entry?.address ?? datasetId;
  const scheme = findScheme(address);
  if (scheme?.diagnose) {
    await scheme.diagnose(runProbe, address);
    return scheme;
  }
  await runProbe('Dataset', async () => {
    if ((await catalog().connect(datasetId).fingerprint()) !== undefined) return `${withoutPassword(address)} is there`;
    return { status: 'skipped', message: 'only reading it can tell', remedy: 'Try "braise datasets show".' };
  });
  return undefined;
}

export async function checkData(runProbe: RunProbe, datasetId: string | undefined): Promise<void> {
  const examined = datasetId === undefined ? undefined : await checkDataset(runProbe, datasetId);
  for (const scheme of SCHEMES) if (scheme !== examined) await scheme.diagnose?.(runProbe, undefined);
}

import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { noCodeRecipe } from '../../../src/kinds/no-code-recipe.js';
import { UsageError } from '../../../src/base/errors.js';
import { writeAtomically } from '../../../src/base/files.js';
import { checkName } from '../../../src/base/names.js';
import { INPUT_KEYS, LABEL_KEY, isSecretMark } from '../../../src/config/keys.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { readOptionsOf } from '../../../src/config/read-options.js';
import { openSession } from '../../../src/connectors/local-session.js';
import type { DataFrame } from '../../../src/data/dataframe.js';
import { kindToTrain } from '../../../src/kinds/list.js';
import { listen } from '../../../src/ml/messages.js';
import { inputDatasetId } from '../../../src/recipe/components.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { nameFromData } from '../../control/no-code.js';
import { givenConfig } from '../../control/request.js';
import { BRAISE, print, say, shellWord, warn } from '../output/print.js';
import { requestOf, type RequestFlags } from '../request-flags.js';

export interface InitFlags extends RequestFlags {
  data: string;
  label: string;
  name?: string;
  out: string;
  force?: boolean;
}

async function withTable<T>(config: ConfigProperties, use: (table: DataFrame) => Promise<T>): Promise<T> {
  const session = openSession();
  try {
    listen(session, { warning: warn });
    const options = { ...readOptionsOf(config), label: () => config.get(LABEL_KEY), now: () => session.now, warn };
    const { layout } = await new Catalog(openStore(findHome()))
      .connect(inputDatasetId(config))
      .read(session.database, options);
    return await use(session.fromLayout(layout));
  } finally {
    await session.close();
  }
}

/** `braise init`: writes what the no-code recipe would do with a table as a recipe to edit. */
export async function init({ out, force, ...flags }: InitFlags): Promise<void> {
  if (!/\.m?[jt]s$/.test(out)) throw new UsageError(`A recipe is a .ts or .js file, which "${out}" is not.`);
  if (existsSync(out) && !force)
    throw new UsageError(`${out} exists. Name another file with --out, or replace it with --force.`);
  const name = checkName(flags.name ?? nameFromData(flags.data));
  const { layers, secrets } = await givenConfig('train', requestOf(undefined, flags));
  const values = { ...noCodeRecipe.config, ...layers.config, ...layers.overrides };
  // A secret must not be written into code.
  const kept = Object.entries(values).filter(([, value]) => !isSecretMark(value));
  const config = Object.fromEntries(kept.map(([key, value]) => [key, key === INPUT_KEYS.train ? flags.data : value]));
  const properties = new ConfigProperties(values, 'train', { secrets });
  const plan = await withTable(properties, (table) =>
    kindToTrain(noCodeRecipe, properties).draftRecipe({ name, config: properties, written: config, table }),
  );
  await mkdir(dirname(resolve(out)), { recursive: true });
  await writeAtomically(resolve(out), plan.source);
  plan.warnings.forEach(warn);
  for (const note of plan.notes) say(note);
  print(
    `Wrote ${out}. Train it with: ${BRAISE} train ${shellWord(out)}${INPUT_KEYS.train in config ? '' : ' --data ID'}`,
  );
}

import { BraiseError } from '../base/errors.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf } from '../data/field.js';
import { splitRows, type Splitting } from './splits.js';

const COLUMN_KEYS = {
  stratified: 'evaluation.stratifyColumn',
  time: 'evaluation.timeColumn',
  group: 'evaluation.groupColumn',
} as const;
const WAYS = Object.keys(COLUMN_KEYS) as (keyof typeof COLUMN_KEYS)[];

/** Naming a way's column is enough to choose that way. */
function wayOf(config: ConfigProperties): Pick<Splitting, 'by' | 'column'> {
  const implied = WAYS.filter((way) => setting(config, COLUMN_KEYS[way]));
  const named = setting(config, 'evaluation.split');
  if (!named && implied.length > 1) {
    throw new BraiseError(
      `The config names columns for a ${implied.join(' and a ')} split. Choose one with "evaluation.split".`,
    );
  }
  const by = named ?? implied.at(0) ?? 'random';
  if (by === 'random') return { by, column: '' };
  return { by, column: config.string(COLUMN_KEYS[by], by === 'stratified' ? config.get(LABEL_KEY) : undefined) };
}

/** What a row is known by. Derived columns shift as the data grows, and would move rows from one part to the other. */
export async function keyColumnsOf(config: ConfigProperties, data: DataFrame): Promise<string[]> {
  const fields = await data.schema();
  const loaded = (data.session.host.loadedColumns ?? []).filter((name) => findField(fields, name));
  return setting(config, 'evaluation.idColumns') ?? (loaded.length > 0 ? loaded : namesOf(fields));
}

export async function splittingOf(config: ConfigProperties, data: DataFrame): Promise<Splitting> {
  const keyColumns = await keyColumnsOf(config, data);
  return { ...wayOf(config), keyColumns, seed: setting(config, 'evaluation.seed') };
}

export async function splitByConfig(config: ConfigProperties, data: DataFrame): Promise<DataFrame[]> {
  const ratio = setting(config, 'evaluation.trainRatio');
  return splitRows(data, await splittingOf(config, data), ratio);
}

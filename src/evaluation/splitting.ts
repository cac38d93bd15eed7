import { BraiseError } from '../base/errors.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf } from '../data/field.js';
import { splitRows, type Splitting } from './splits.js';

const COLUMN_KEYS = {
  stratified: 'evaluation.stratifyColumn',
  time: 'evaluation.timeColumn',
  group: 'evaluation.groupColumn',
};
const WAYS = Object.keys(COLUMN_KEYS) as (keyof typeof COLUMN_KEYS)[];

/** Naming a way's column is enough to choose that way. */
function wayOf(config: ConfigProperties): Pick<Splitting, 'by' | 'column'> {
  const implied = WAYS.filter((way) => config.string(COLUMN_KEYS[way], ''));
  const named = config.string('evaluation.split', '').toLowerCase();
  if (!named && implied.length > 1) {
    throw new BraiseError(
      `The config names columns for a ${implied.join(' and a ')} split. Choose one with "evaluation.split".`,
    );
  }
  const wanted = named || (implied.at(0) ?? 'random');
  if (wanted === 'random') return { by: wanted, column: '' };
  const by = WAYS.find((way) => way === wanted);
  if (!by) throw new BraiseError(`"evaluation.split" is "${named}". Choose from random, ${WAYS.join(', ')}.`);
  return { by, column: config.string(COLUMN_KEYS[by], by === 'stratified' ? config.get(LABEL_KEY) : undefined) };
}

/** What a row is known by. Derived columns shift as the data grows, and would move rows from one part to the other. */
export async function keyColumnsOf(config: ConfigProperties, data: DataFrame): Promise<string[]> {
  const fields = await data.schema();
  const loaded = (data.session.host.loadedColumns ?? []).filter((name) => findField(fields, name));
  return config.list('evaluation.idColumns', loaded.length > 0 ? loaded : namesOf(fields));
}

export async function splittingOf(config: ConfigProperties, data: DataFrame): Promise<Splitting> {
  const keyColumns = await keyColumnsOf(config, data);
  return { ...wayOf(config), keyColumns, seed: config.number('evaluation.seed', 0) };
}

export async function splitByConfig(config: ConfigProperties, data: DataFrame): Promise<DataFrame[]> {
  const ratio = config.number('evaluation.trainRatio', 0.8);
  if (!(ratio > 0 && ratio <= 1)) {
    throw new BraiseError(`"evaluation.trainRatio" is ${ratio}. Make it more than 0 and at most 1, such as 0.8.`);
  }
  return splitRows(data, await splittingOf(config, data), ratio);
}

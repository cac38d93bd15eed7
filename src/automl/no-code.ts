import type { DecimalMark } from '../base/amounts.js';
import { plural } from '../base/text.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { planOrNone } from '../config/resampling.js';
import { setting } from '../config/settings.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, kindOf, requireFields } from '../data/field.js';
import { sql } from '../data/sql.js';
import { noLabelledRows } from '../ml/examples.js';
import { NumberParser } from '../ml/features/number-parser.js';
import { tell } from '../ml/messages.js';
import { SAMPLE_ROWS, columnStats } from './column-stats.js';
import { planTable, type TablePlan } from './plan.js';
import { MAX_TEXT_CLASSES } from './roles.js';
import { markHints, markNote, spellsAmounts, type LabelParser } from '../ml/features/spellings.js';
import { wishesIn } from './wishes.js';

/** How to read a column whose text spells amounts, such as `1.200 €`. Undefined for any other. */
export async function amountParser(
  data: DataFrame,
  name: string,
  decimal?: DecimalMark,
): Promise<LabelParser | undefined> {
  const fields = await data.schema();
  const [field] = requireFields(fields, [name], 'The label');
  if (kindOf(field) !== 'text') return undefined;
  const column = data.select(field.name);
  const { spelled, distinct } = await columnStats(column, column.limit(SAMPLE_ROWS), field, markHints(fields, decimal));
  if (!spelled || !spellsAmounts(spelled) || distinct <= MAX_TEXT_CLASSES) return undefined;
  if (spelled.doubtful) tell(data.session, 'warning', markNote(field.name, spelled.doubtful, spelled.spelling));
  let outputCol = 'amount';
  while (findField(fields, outputCol)) outputCol += '_';
  return { inputCol: field.name, outputCol, ...spelled.spelling };
}

export async function labelParser(config: ConfigProperties, data: DataFrame): Promise<LabelParser | undefined> {
  if (config.get('algorithm')?.trim().toLowerCase() === 'classification') return undefined;
  return amountParser(data, config.require(LABEL_KEY), setting(config, 'read.decimal'));
}

export function withParsedColumn(data: DataFrame, params: LabelParser): DataFrame {
  const { inputCol, outputCol } = params;
  return new NumberParser(params).transform(data).drop(inputCol).withColumnRenamed(outputCol, inputCol);
}

export async function labelledRows(config: ConfigProperties, loaded: DataFrame): Promise<DataFrame> {
  const parser = await labelParser(config, loaded);
  const data = parser ? withParsedColumn(loaded, parser) : loaded;
  const [label] = requireFields(await data.schema(), [config.require(LABEL_KEY)], 'The label');
  const present = data.dropNulls(label.name);
  const kept = kindOf(label) === 'text' ? present.filter(sql`${sql.column(label.name)}::VARCHAR <> ''`) : present;
  const before = await data.count();
  const after = await kept.count();
  if (after === 0) throw noLabelledRows('Training', label.name, before);
  if (after < before)
    tell(data.session, 'advice', `Left out ${plural(before - after, 'row')} without a label in "${label.name}".`);
  return after < before ? kept : data;
}

export function planByConfig(config: ConfigProperties, data: DataFrame): Promise<TablePlan> {
  const budget = setting(config, 'automl.budget');
  return planTable(data, {
    resampling: planOrNone(config),
    wishes: wishesIn(config),
    effort: setting(config, 'automl.effort'),
    budgetSeconds: budget && budget / 1000,
    label: config.require(LABEL_KEY),
    algorithm: config.get('algorithm'),
    exclude: setting(config, 'exclude'),
    decimal: setting(config, 'read.decimal'),
  });
}

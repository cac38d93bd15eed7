// Every config key of Braise's own. Reading, checking, "did you mean" and docs/settings.md all come from this table.
import { isSealed } from '../base/sealed.js';
import { ALERTS, EVENTS } from '../contracts/events.js';
import type { ConfigValues } from '../contracts/values.js';
import { BACKTEST_SETTINGS } from './backtest-settings.js';
import { DECISION_SETTINGS } from './decision-settings.js';
import { EVENT_SETTINGS } from './event-settings.js';
import { FORECAST_SETTINGS } from './forecast-settings.js';
import { namesDataset } from './keys.js';
import { ConfigProperties } from './properties.js';
import { isNamedSecret } from './secret-keys.js';
import * as is from './setting-types.js';
import { WATCH_SETTINGS } from './watch-settings.js';

export interface Setting {
  type: is.SettingType<unknown>;
  /** As a user would write it. Empty text is the empty list. */
  default?: string;
  /**
   * - `model`: a version keeps it, and a change is a reason to train again.
   * - `judging`: a version keeps it, and a change is a reason to judge a held challenger again.
   * - `source`: a version keeps it, but it only says where things are.
   * - `run`: it holds for one run, and no version keeps it.
   */
  about: 'model' | 'judging' | 'source' | 'run';
  /** One sentence. */
  doc: string;
}

export const SETTINGS = {
  trainingDataSetId: { type: is.dataset, about: 'source', doc: 'What training reads; `--data` sets it.' },
  scoringDataSetId: {
    type: is.dataset,
    about: 'run',
    doc: 'What scoring reads; `--data` sets it, and for `retrain`, `--score-data`.',
  },
  outcomesDataSetId: { type: is.dataset, about: 'run', doc: 'What `monitor` reads; `--data` sets it.' },
  inputDataSetId: { type: is.dataset, about: 'source', doc: 'What `features` reads; `--data` sets it.' },
  datasetId: { type: is.dataset, about: 'source', doc: 'What a task reads where its own key is not set.' },
  scoringResultsDataSetId: { type: is.dataset, about: 'run', doc: 'Where scoring writes; `--out` sets it.' },
  transformedDataSetId: { type: is.dataset, about: 'source', doc: 'Where `features` writes; `--out` sets it.' },
  modelId: {
    type: is.text,
    about: 'run',
    doc: 'The version or alias to score with, in place of the live one; `--model` wins over it.',
  },
  webhook: {
    type: is.webAddress,
    about: 'source',
    doc: 'Where to post alerts, such as a webhook of Slack or Teams.',
  },
  'alerts.events': {
    type: is.someOf('all', ...EVENTS),
    default: ALERTS.join(),
    about: 'source',
    doc: 'The events that the webhook gets.',
  },
  algorithm: {
    type: is.text,
    about: 'model',
    doc: '`regression` or `classification`, in place of the guess from the label.',
  },
  exclude: {
    type: is.list,
    default: '',
    about: 'model',
    doc: 'Columns that a model without its own pipeline must not use.',
  },
  'automl.effort': {
    type: is.oneOf('fast', 'normal', 'best'),
    default: 'normal',
    about: 'model',
    doc: 'How hard a model without its own pipeline tries; `--effort` sets it.',
  },
  'automl.budget': {
    type: is.duration,
    about: 'model',
    doc: 'How long its candidates may take, by default 5m for `best`; `--budget` sets it.',
  },
  ...DECISION_SETTINGS,
  ...FORECAST_SETTINGS,
  ...EVENT_SETTINGS,
  dateFormat: {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: 'The `strptime` pattern of dates whose day and month could be confused, such as `%d/%m/%Y`.',
  },
  tenantId: {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: 'The struct whose members become columns, as in XDM events.',
  },
  tenant_id: {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: "The spelling of `tenantId` in some of Adobe's files.",
  },
  timeframe: {
    type: is.orPlaceholder(is.number),
    about: 'model',
    doc: "Keeps the last so many minutes up to `session.now`; 0, or Adobe's 600000000, keeps all.",
  },

  'read.decimal': {
    type: is.orPlaceholder(is.oneOf('.', ',')),
    about: 'model',
    doc: 'The decimal mark, for numbers such as `1,234` that could be read either way.',
  },
  'read.delimiter': {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: "The character between a text file's values, or `tab`.",
  },
  'read.encoding': {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: "A text file's encoding, such as `windows-1250` or `shift_jis`.",
  },
  'read.headerLine': {
    type: is.orPlaceholder(is.number),
    about: 'model',
    doc: 'The line of the column names, counted from 1.',
  },
  'read.sheet': {
    type: is.orPlaceholder(is.exactText),
    about: 'model',
    doc: "A workbook's sheet, in place of the first.",
  },
  'read.missing': {
    type: is.orPlaceholder(is.list),
    about: 'model',
    doc: 'Words that mean a missing value in every column, text included.',
  },
  'read.text': {
    type: is.orPlaceholder(is.list),
    about: 'model',
    doc: 'Columns that stay text, whatever they look like.',
  },
  'read.keepTotals': {
    type: is.orPlaceholder(is.boolean),
    about: 'model',
    doc: 'Keeps a closing row that holds the sums of the rows above it.',
  },
  'read.blankBadDates': {
    type: is.orPlaceholder(is.boolean),
    about: 'model',
    doc: 'Reads text that is at least 90% dates as dates, with blanks for the rest; on where there is no recipe.',
  },
  'read.pieceBytes': {
    type: is.numberThat(
      (bytes) => Number.isInteger(bytes) && bytes >= 1000 && bytes <= 1e9,
      'a whole number from 1000 to 1000000000',
    ),
    default: '12000000',
    about: 'run',
    doc: 'The size of the pieces in which large files are loaded. No result depends on it.',
  },
  'read.nested': {
    type: is.orPlaceholder(is.list),
    about: 'model',
    doc: 'Nested fields of a Platform dataset whose values also become columns, with dotted names.',
  },
  'read.timeColumn': {
    type: is.orPlaceholder(is.column),
    about: 'model',
    doc: 'The loaded column that `timeframe` and `backtest` go by, in place of the one that they find.',
  },
  'read.via': {
    type: is.orPlaceholder(is.oneOf('files', 'interactive', 'batch')),
    about: 'model',
    doc: "How a Platform dataset is read: from its batches' files unless this names a mode of Query Service.",
  },

  'write.spreadsheetSafe': {
    type: is.boolean,
    default: 'true',
    about: 'judging',
    doc: 'Marks text in a CSV file that a spreadsheet would run as a formula.',
  },

  'write.asTyped': {
    type: is.boolean,
    default: 'true',
    about: 'run',
    doc: 'Writes the columns that only pass through as they were typed. Without it, dates are ISO 8601 and numbers plain.',
  },

  'write.allowEmpty': {
    type: is.boolean,
    default: 'false',
    about: 'run',
    doc: 'Lets a scheduled run replace rows with no rows.',
  },

  'evaluation.labelColumn': {
    type: is.column,
    about: 'model',
    doc: "The column to predict, in place of the learner's; `--label` sets it.",
  },
  'evaluation.predictionColumn': {
    type: is.column,
    about: 'model',
    doc: "The column that is judged, in place of the learner's.",
  },
  'evaluation.idColumns': {
    type: is.list,
    about: 'model',
    doc: 'The columns that identify a row, in place of all that the loader gave.',
  },
  'evaluation.split': {
    type: is.oneOf('random', 'stratified', 'time', 'group'),
    about: 'model',
    doc: 'How test rows are picked. Without it or the column of a way: the newest where the table is dated, and else at random.',
  },
  'evaluation.stratifyColumn': {
    type: is.column,
    about: 'model',
    doc: 'The classes of a stratified split, in place of the label.',
  },
  'evaluation.timeColumn': {
    type: is.column,
    about: 'model',
    doc: 'The time of a row, for a split that tests on the newest, in place of the column that Braise finds.',
  },
  'evaluation.gap': {
    type: is.duration,
    about: 'model',
    doc: 'How far a label looks ahead, such as `90d`. The model that is tested does not learn from rows that lie closer before its test rows.',
  },
  'evaluation.groupColumn': {
    type: is.column,
    about: 'model',
    doc: 'The group of a row, for a split that keeps groups whole; by time, its series.',
  },
  'evaluation.trainRatio': {
    type: is.numberThat((ratio) => ratio > 0 && ratio <= 1, 'more than 0 and at most 1, such as 0.8'),
    default: '0.8',
    about: 'model',
    doc: 'The share to train on; 1 trains on all rows and skips evaluation.',
  },
  'evaluation.seed': { type: is.number, default: '0', about: 'model', doc: 'Seeds the split.' },
  'evaluation.metrics': {
    type: is.list,
    default: '',
    about: 'model',
    doc: 'The metrics to give, in place of all that suit the model.',
  },
  'evaluation.positiveLabel': {
    type: is.exactText,
    about: 'model',
    doc: 'The class that metrics are about, in place of the one of two that sorts last.',
  },
  'evaluation.scalingColumn': {
    type: is.column,
    about: 'model',
    doc: 'A naive forecast, whose error on the test rows scales MASE.',
  },
  'evaluation.userColumn': {
    type: is.column,
    about: 'model',
    doc: 'Whose rows are ranked, for ranking metrics of a model other than `ALS`.',
  },
  'evaluation.k': {
    type: is.numberThat((k) => Number.isInteger(k) && k >= 1 && k <= 1000, 'a whole number from 1 to 1000'),
    default: '10',
    about: 'model',
    doc: 'How many items a ranking has.',
  },
  'evaluation.likedRating': {
    type: is.number,
    about: 'model',
    doc: 'The lowest rating of a liked item, in place of any above 0.',
  },

  ...WATCH_SETTINGS,
  ...BACKTEST_SETTINGS,
} satisfies Record<string, Setting>;

export type SettingKey = keyof typeof SETTINGS;

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

type ValueOf<Entry extends Setting> =
  ReturnType<Entry['type']['read']> | (Entry extends { default: string } ? never : undefined);

/** A setting's checked value, or else its default. It reads through `config`, so a stage's cache entry notes the key. */
export function setting<Key extends SettingKey>(config: ConfigProperties, key: Key): ValueOf<(typeof SETTINGS)[Key]> {
  const { type, default: fallback }: Setting = SETTINGS[key];
  const given = config.get(key);
  let value: unknown;
  if (given !== undefined && !type.isBlank(given)) value = type.read(config, key);
  else if (fallback === '') value = [];
  else if (fallback !== undefined) value = type.read(new ConfigProperties({ [key]: fallback }), key);
  return value as ValueOf<(typeof SETTINGS)[Key]>;
}

export function aboutOf(key: string): Setting['about'] {
  if (Object.hasOwn(SETTINGS, key)) return SETTINGS[key as SettingKey].about;
  return namesDataset(key) ? 'source' : 'model';
}

/** Whether a retraining by name starts from the value that the version was trained with. */
export function isKeptByVersion(key: string): boolean {
  return aboutOf(key) !== 'run';
}

/** The part of a config that decides a model, in a form that does not tell `--set trees=5` from a file's 5. */
export function modelConfig(values: ConfigValues): string {
  const entries = Object.entries(values).filter(
    ([key, value]) => aboutOf(key) === 'model' && value !== null && !isSealed(value) && !isNamedSecret(key, value),
  );
  return JSON.stringify(entries.map(([key, value]) => [key, JSON.stringify(value).replace(/["[\]]/g, '')]).sort());
}

import type { ConfigProperties } from './properties.js';
import { setting, type SettingKey } from './settings.js';

/** How to read a dataset, where the data alone does not settle it. */
export interface ReadOptions {
  /** The `strptime` pattern of dates whose day and month could be confused, such as `%d/%m/%Y`. */
  dateFormat?: string;
  /** The decimal mark, for numbers such as `1,234` that could be read either way. */
  decimal?: '.' | ',';
  /** The character between a text file's values. */
  delimiter?: string;
  /** A text file's encoding. Without it, that of a file which is not Unicode is guessed, with a warning. */
  encoding?: string;
  /** The line that holds the column names, counted from 1. */
  headerLine?: number;
  /** The name of a workbook's sheet. The default is the first. */
  sheet?: string;
  /** Words that stand for a missing value in every column, text included. */
  missing?: string[];
  /** Columns that stay text, whatever they look like. */
  text?: string[];
  /** Keeps a closing row that holds the sums of the rows above it. */
  keepTotals?: boolean;
  /** Reads text that is at least 90% dates as dates, with blanks for the rest. */
  blankBadDates?: boolean;
  /** The struct whose members become columns, as in Adobe's XDM events. */
  tenantId?: string;
  /** Keeps the rows of this many minutes up to `session.now`. 0 keeps all. */
  timeframe?: number;
  /** The column that `timeframe` goes by. The default is `timestamp`, or else the only date or time. */
  timeColumn?: string;
  /** How a Platform dataset is read: its batches' files (the default), or through Query Service in either mode. */
  via?: 'files' | 'interactive' | 'batch';
  /** Nested fields of a Platform dataset, such as `commerce.order`, whose values also become columns with dotted names. */
  nested?: string[];
}

/** The keys that say how the task's dataset is read. Those with everyday names have a prefix, to keep clear of a recipe's own. */
export const READ_KEYS: Record<keyof ReadOptions, SettingKey> = {
  dateFormat: 'dateFormat',
  decimal: 'read.decimal',
  delimiter: 'read.delimiter',
  encoding: 'read.encoding',
  headerLine: 'read.headerLine',
  sheet: 'read.sheet',
  missing: 'read.missing',
  text: 'read.text',
  keepTotals: 'read.keepTotals',
  blankBadDates: 'read.blankBadDates',
  tenantId: 'tenantId',
  timeframe: 'timeframe',
  timeColumn: 'read.timeColumn',
  via: 'read.via',
  nested: 'read.nested',
};

export function tenantOf(config: ConfigProperties): string | undefined {
  return setting(config, 'tenantId') ?? setting(config, 'tenant_id');
}

/** How the config says that the task's dataset is to be read. */
export function readOptionsOf(config: ConfigProperties): ReadOptions {
  const options = Object.entries(READ_KEYS).map(([option, key]) => [option, setting(config, key)] as const);
  return withoutBlanks({ ...Object.fromEntries(options), tenantId: tenantOf(config) });
}

export function withoutBlanks(options: ReadOptions): ReadOptions {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

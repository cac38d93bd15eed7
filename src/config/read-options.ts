import { BraiseError } from '../base/errors.js';
import { isPlaceholder } from './keys.js';
import type { ConfigProperties } from './properties.js';

/** How to read a dataset, where the data alone does not settle it. */
export interface ReadOptions {
  /** The `strptime` pattern of dates whose day and month could be confused, such as `%d/%m/%Y`. */
  dateFormat?: string;
  /** The decimal mark, for numbers such as `1,234` that could be read either way. */
  decimal?: '.' | ',';
  /** The character between a text file's values. */
  delimiter?: string;
  /** A text file's encoding, where it is not Unicode or Windows-1252. */
  encoding?: string;
  /** The line that holds the column names, counted from 1. */
  headerLine?: number;
  /** The name of a workbook's sheet. The default is the first. */
  sheet?: string;
  /** Words that stand for a missing value in every column, text included. */
  missing?: string[];
  /** Columns that stay text, whatever they look like. */
  text?: string[];
  /** The struct whose members become columns, as in Adobe's XDM events. */
  tenantId?: string;
  /** Keeps the rows of this many minutes up to `session.now`. 0 keeps all. */
  timeframe?: number;
  /** The column that `timeframe` goes by. The default is `timestamp`, or else the only date or time. */
  timeColumn?: string;
  /** How a Platform dataset is read: its batches' files (the default), or through Query Service in either mode. */
  via?: 'files' | 'interactive' | 'batch';
}

/** The keys that say how the task's dataset is read. Those with everyday names have a prefix, to keep clear of a recipe's own. */
export const READ_KEYS: Record<keyof ReadOptions, string> = {
  dateFormat: 'dateFormat',
  decimal: 'read.decimal',
  delimiter: 'read.delimiter',
  encoding: 'read.encoding',
  headerLine: 'read.headerLine',
  sheet: 'read.sheet',
  missing: 'read.missing',
  text: 'read.text',
  tenantId: 'tenantId',
  timeframe: 'timeframe',
  timeColumn: 'read.timeColumn',
  via: 'read.via',
};

function textOf(config: ConfigProperties, key: string): string | undefined {
  const value = config.get(key);
  return value && !isPlaceholder(value) ? value : undefined;
}

export function tenantOf(config: ConfigProperties): string | undefined {
  return textOf(config, READ_KEYS.tenantId) ?? textOf(config, 'tenant_id');
}

/** How the config says that the task's dataset is to be read. */
export function readOptionsOf(config: ConfigProperties): ReadOptions {
  const text = (key: string): string | undefined => textOf(config, key);
  const oneOf = <T extends string>(key: string, ...allowed: T[]): T | undefined => {
    const value = text(key);
    if (value === undefined || allowed.includes(value as T)) return value as T | undefined;
    throw new BraiseError(
      `The config key "${key}" must be ${allowed.join(' or ')} but is "${value}". Correct its value.`,
    );
  };
  const number = (key: string): number | undefined => (text(key) === undefined ? undefined : config.number(key));
  const list = (key: string): string[] | undefined => (text(key) === undefined ? undefined : config.list(key));
  const options: ReadOptions = {
    dateFormat: text(READ_KEYS.dateFormat),
    decimal: oneOf(READ_KEYS.decimal, '.', ','),
    delimiter: text(READ_KEYS.delimiter),
    encoding: text(READ_KEYS.encoding),
    headerLine: number(READ_KEYS.headerLine),
    sheet: text(READ_KEYS.sheet),
    missing: list(READ_KEYS.missing),
    text: list(READ_KEYS.text),
    tenantId: tenantOf(config),
    timeframe: number(READ_KEYS.timeframe),
    timeColumn: text(READ_KEYS.timeColumn),
    via: oneOf(READ_KEYS.via, 'files', 'interactive', 'batch'),
  };
  return withoutBlanks(options);
}

export function withoutBlanks(options: ReadOptions): ReadOptions {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

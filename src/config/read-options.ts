import { BraiseError } from '../base/errors.js';
import type { ReadOptions } from '../data/session.js';
import { READ_KEYS, isPlaceholder } from './keys.js';
import type { ConfigProperties } from './properties.js';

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

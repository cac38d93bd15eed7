import { BraiseError } from '../base/errors.js';
import type { ReadOptions } from '../data/session.js';
import { READ_KEYS, isPlaceholder } from './config-keys.js';
import type { ConfigProperties } from './config.js';

/** How the config says that the task's dataset is to be read. */
export function readOptionsOf(config: ConfigProperties): ReadOptions {
  const text = (key: string): string | undefined => {
    const value = config.get(key);
    return value && !isPlaceholder(value) ? value : undefined;
  };
  const decimal = text(READ_KEYS.decimal);
  if (decimal !== undefined && decimal !== '.' && decimal !== ',')
    throw new BraiseError(
      `The config key "${READ_KEYS.decimal}" must be . or , but is "${decimal}". Correct its value.`,
    );
  const number = (key: string): number | undefined => (text(key) === undefined ? undefined : config.number(key));
  const list = (key: string): string[] | undefined => (text(key) === undefined ? undefined : config.list(key));
  const options: ReadOptions = {
    dateFormat: text(READ_KEYS.dateFormat),
    decimal,
    delimiter: text(READ_KEYS.delimiter),
    encoding: text(READ_KEYS.encoding),
    headerLine: number(READ_KEYS.headerLine),
    sheet: text(READ_KEYS.sheet),
    missing: list(READ_KEYS.missing),
    text: list(READ_KEYS.text),
    tenantId: text(READ_KEYS.tenantId) ?? text('tenant_id'),
    timeframe: number(READ_KEYS.timeframe),
    timeColumn: text(READ_KEYS.timeColumn),
  };
  return withoutBlanks(options);
}

export function withoutBlanks(options: ReadOptions): ReadOptions {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

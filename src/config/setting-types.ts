// How a setting's text becomes a value, and what a person is told when it cannot.
import ms from 'ms';
import { checkTimeZone, parseZonedTime } from '../base/dates.js';
import { BraiseError } from '../base/errors.js';
import { listNames, shorten } from '../base/text.js';
import { isPlaceholder } from './keys.js';
import type { ConfigProperties } from './properties.js';

export interface SettingType<Value> {
  /** For the manual. */
  name: string;
  /** Whether the text stands for no value. */
  isBlank(text: string): boolean;
  read(config: ConfigProperties, key: string): Value;
}

function typeOf<Value>(name: string, read: SettingType<Value>['read']): SettingType<Value> {
  return { name, read, isBlank: (given) => given.trim() === '' };
}

function refuse(config: ConfigProperties, key: string, remedy: string): never {
  const shown = config.isSecret(key) ? 'a secret' : `"${shorten(config.string(key), 80)}"`;
  throw new BraiseError(`"${key}" is ${shown}. ${remedy}.`);
}

export const text = typeOf('text', (config, key) => config.string(key));
export const column = { ...text, name: 'column' };
export const dataset = { ...text, name: 'dataset' };
export const list = typeOf('list', (config, key) => config.list(key));
export const number = typeOf('number', (config, key) => config.number(key));
export const boolean = typeOf('true or false', (config, key) => config.boolean(key));

/** Text in which a space or a tab counts. */
export const exactText = typeOf('text', (config, key) => config.get(key) ?? '');

/** For keys that Adobe's sample files leave at a placeholder, such as `_<tenant_id>`. */
export function orPlaceholder<Value>(type: SettingType<Value>): SettingType<Value> {
  return { ...type, isBlank: (given) => given === '' || isPlaceholder(given) };
}

/** `rule` completes "Make it …". */
export function numberThat(fits: (value: number) => boolean, rule: string): SettingType<number> {
  return typeOf('number', (config, key) => {
    const value = config.number(key);
    return fits(value) ? value : refuse(config, key, `Make it ${rule}`);
  });
}

export const count = numberThat((value) => Number.isSafeInteger(value) && value >= 1, 'a whole number of 1 or more');

const asCode = (words: readonly string[]): string => words.map((word) => `\`${word}\``).join(', ');

export function oneOf<const Word extends string>(...words: Word[]): SettingType<Word> {
  return typeOf(asCode(words), (config, key) => {
    const given = config.string(key).toLowerCase();
    return words.find((word) => word === given) ?? refuse(config, key, `Choose from ${words.join(', ')}`);
  });
}

export function someOf<const Word extends string>(...words: Word[]): SettingType<Word[]> {
  return typeOf(`list of ${asCode(words)}`, (config, key) => {
    const given = config.list(key) as Word[];
    const unknown = given.filter((word) => !words.includes(word));
    if (unknown.length === 0) return given;
    throw new BraiseError(`"${key}" has ${listNames(unknown)}. Choose from ${words.join(', ')}.`);
  });
}

function shareIn(text: string): number {
  const given = text.trim();
  return given.endsWith('%') ? Number(given.slice(0, -1)) / 100 : Number(given);
}

export const share = typeOf('share', (config, key) => {
  const value = shareIn(config.string(key));
  return value >= 0 && value < 1 ? value : refuse(config, key, 'Give a share from 0 up to 1, such as 0.01 or 1%');
});

/** In milliseconds. */
export const duration = typeOf('duration', (config, key) => {
  const given = config.string(key);
  const value = /\d *[a-z]/i.test(given) ? ms(given as ms.StringValue) : NaN;
  return value > 0 ? value : refuse(config, key, 'Give how long, such as 12h or 3d');
});

const UNITS: Record<string, Interval['unit'] | undefined> = { h: 'hour', d: 'day', w: 'week', M: 'month', y: 'year' };

export interface Interval {
  count: number;
  unit: 'hour' | 'day' | 'week' | 'month' | 'year';
}

/** Unlike a duration, it goes by the calendar. */
export const interval = typeOf('interval', (config, key): Interval => {
  const [, count, letter] = /^([1-9]\d{0,2})(\w)$/.exec(config.string(key).trim()) ?? [];
  const unit = UNITS[letter];
  if (unit) return { count: Number(count), unit };
  return refuse(config, key, 'Give a number of hours, days, weeks, months or years, such as 12h, 1d, 2w, 1M or 1y');
});

export const timeZone = typeOf('time zone', (config, key) => checkTimeZone(config.string(key).trim()));

export const time = typeOf('date', (config, key) => parseZonedTime(config.string(key).trim(), 'UTC'));

export const times = typeOf('list of dates', (config, key) =>
  config.list(key).map((each) => parseZonedTime(each, 'UTC')),
);

/** Its path is often a secret, so no message shows it. */
export const webAddress = typeOf('URL', (config, key) => {
  const given = config.string(key);
  if (URL.canParse(given) && /^https?:/i.test(given)) return new URL(given);
  throw new BraiseError(`"${key}" is not an http or https URL. Give one, or env:NAME for a variable that holds one.`);
});

export function countOr<const Word extends string>(word: Word, most: number): SettingType<number | Word> {
  return typeOf(`number or \`${word}\``, (config, key) => {
    const given = config.string(key).trim().toLowerCase();
    if (given === word) return word;
    const fits = /^\d+$/.test(given) && Number(given) >= 1 && Number(given) <= most;
    return fits ? Number(given) : refuse(config, key, `Give "${word}", or a whole number from 1 to ${most}`);
  });
}

export const level = typeOf('share', (config, key) => {
  const value = shareIn(config.string(key));
  return value > 0 && value < 1 ? value : refuse(config, key, 'Give a share between 0 and 1, such as 0.9 or 90%');
});

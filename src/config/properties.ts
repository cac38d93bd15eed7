import { environmentVariable } from '../base/environment.js';
import { BraiseError } from '../base/errors.js';
import { isSealed, unseal } from '../base/sealed.js';
import { keepSecret } from '../base/secrets.js';
import { shorten } from '../base/text.js';
import type { ConfigValue, ConfigValues, Task } from '../contracts/values.js';
import { SHORT_FLAGS, asText, isPlaceholder, isSecretMark, variableOf } from './keys.js';
import { isNamedSecret } from './secret-keys.js';

/** @internal */
export interface ConfigHooks {
  /** Literal secrets, by key. */
  secrets?: Record<string, string>;
  onRead?(key: string): void;
  onSecret?(value: string): void;
}

const BOOLEANS = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

export function parseNumber(text: string): number | undefined {
  return /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text) ? Number(text) : undefined;
}

export function parseBoolean(text: string): boolean | undefined {
  return BOOLEANS.get(text.trim().toLowerCase());
}

function describeAbsence(value: string | undefined): string {
  if (value === undefined) return 'is missing';
  return value.trim() ? `is still the placeholder ${value.trim()}` : 'is empty';
}

function openSealed(key: string, sealed: string): string {
  const secret = unseal(sealed);
  if (secret === undefined)
    throw new BraiseError(
      `"${key}" was encrypted with a secrets.key that this home does not have. Put that file back, or give "${key}" again with --set.`,
    );
  keepSecret(secret);
  return secret;
}

/**
 * A run's settings, as a flat map. A value written `env:NAME` comes from the worker's environment. The typed getters
 * give the fallback for a key that is absent or empty, and throw where there is none.
 *
 * @example
 * ```ts
 * import { ConfigProperties } from 'braise';
 *
 * const config = new ConfigProperties({ max_depth: '5' });
 * console.log(config.number('max_depth'), config.number('learning_rate', 0.1));
 * ```
 */
export class ConfigProperties {
  private readonly values: Map<string, ConfigValue>;

  constructor(values?: ConfigValues, task?: Task);
  /** @internal */
  constructor(values: ConfigValues, task: Task, hooks: ConfigHooks);
  constructor(
    values: ConfigValues = {},
    /** Which task is running. */
    readonly task: Task = 'train',
    private readonly hooks: ConfigHooks = {},
  ) {
    this.values = new Map(Object.entries(values));
  }

  /** @internal The same properties under some others. */
  with(values: ConfigValues, task = this.task): ConfigProperties {
    return new ConfigProperties({ ...Object.fromEntries(this.values), ...values }, task, this.hooks);
  }

  /** @internal The value as it was written, without noting that it was read. */
  raw(key: string): ConfigValue {
    return this.values.get(key) ?? null;
  }

  /** @internal The keys that have this prefix and a value, in order. */
  keysUnder(prefix: string): string[] {
    return [...this.values.keys()].filter((key) => key.startsWith(prefix) && (this.raw(key) ?? '') !== '').sort();
  }

  /** @internal */
  isSecret(key: string): boolean {
    const value = this.raw(key);
    return isSecretMark(value) || isSealed(value) || variableOf(value) !== undefined;
  }

  /** The value as text, or undefined where the key is absent. */
  get(key: string): string | undefined {
    this.hooks.onRead?.(key);
    const value = this.raw(key);
    if (value === null) return undefined;
    if (isSealed(value)) return openSealed(key, value);
    if (isNamedSecret(key, value)) keepSecret(asText(value));
    if (!this.isSecret(key)) return typeof value === 'object' ? (value as string[]).join() : String(value);
    const name = variableOf(value);
    const secret = name === undefined ? this.hooks.secrets?.[key] : environmentVariable(name);
    if (secret === undefined) {
      throw new BraiseError(
        name === undefined
          ? `"${key}" is a secret that only the command which started this run held. Write it as env:NAME instead.`
          : `"${key}" is to come from the environment variable ${name}, which is not set. Set it where the worker runs.`,
      );
    }
    this.hooks.onSecret?.(secret);
    return secret;
  }

  /** The value as text. Throws where it is absent, empty, or a placeholder such as `<dataset_id>`. */
  require(key: string): string {
    const value = this.get(key);
    if (value?.trim() && !isPlaceholder(value)) return value;
    const state = describeAbsence(value);
    const flag = SHORT_FLAGS.get(key) ?? `--set ${key}=VALUE`;
    throw new BraiseError(
      `The config key "${key}" ${state}. Give it with ${flag}, in a --config file, or in the recipe's config.`,
    );
  }

  private typed<T>(key: string, fallback: T | undefined, parse: (text: string) => T | undefined, expected: string): T {
    if (fallback !== undefined && !this.get(key)?.trim()) return fallback;
    const text = this.require(key);
    const value = parse(text);
    if (value !== undefined) return value;
    const shown = this.isSecret(key) ? 'a secret' : `"${shorten(text, 80)}"`;
    throw new BraiseError(`The config key "${key}" must be ${expected}, but is ${shown}. Correct its value.`);
  }

  /** The value as text. */
  string(key: string, fallback?: string): string {
    return this.typed(key, fallback, (text) => text, 'text');
  }

  /** Throws where the value is not a number. */
  number(key: string, fallback?: number): number {
    return this.typed(key, fallback, parseNumber, 'a number');
  }

  /** True for true, yes, on and 1; false for false, no, off and 0. Throws for all else. */
  boolean(key: string, fallback?: boolean): boolean {
    return this.typed(key, fallback, parseBoolean, 'true or false');
  }

  /** An array's items, or the parts of a text between its commas. */
  list(key: string, fallback?: string[]): string[] {
    const value = this.raw(key);
    const split = (text: string): string[] => text.split(',').flatMap((item) => item.trim() || []);
    if (!Array.isArray(value)) return this.typed(key, fallback, split, 'a list');
    this.hooks.onRead?.(key);
    return (value as string[]).map(String);
  }
}

import { UsageError } from '../base/errors.js';
import { describeIssues, type Schema } from '../base/validation.js';
import type { ConfigValues, Task } from '../contracts/values.js';
import { SHORT_FLAGS, flatten } from './keys.js';
import { ConfigProperties, parseBoolean, parseNumber } from './properties.js';

/** Files and flags give text, so where the schema wants another type the text is read as that. */
function asExpected(config: ConfigProperties, key: string, expected: unknown): unknown {
  const text = config.get(key);
  if (text === undefined) return undefined;
  if (expected === 'number' || expected === 'int') return parseNumber(text);
  if (expected === 'boolean') return parseBoolean(text);
  return expected === 'array' ? config.list(key, []) : undefined;
}

/** Checks merged properties, and adds the defaults that the schema supplies. */
export function applyConfigSchema(
  schema: Schema<unknown>,
  values: ConfigValues,
  task: Task,
  secrets?: Record<string, string>,
): ConfigValues {
  const config = new ConfigProperties(values, task, { secrets });
  const given: Record<string, unknown> = { ...values };
  const elsewhere = new Set<string>();
  for (const key of Object.keys(values).filter((name) => config.isSecret(name))) {
    try {
      given[key] = config.get(key);
    } catch {
      // Only the worker that reads a secret has to have it.
      elsewhere.add(key);
    }
  }
  const first = schema.safeParse(given);
  for (const { path, keys, expected } of first.success ? [] : first.error.issues) {
    const key = String(path[0]);
    if (path.length === 1 && !elsewhere.has(key)) given[key] = asExpected(config, key, expected) ?? given[key];
    for (const unknown of path.length === 0 ? (keys ?? []) : []) if (SHORT_FLAGS.has(unknown)) delete given[unknown];
  }
  const parsed = schema.safeParse(given);
  if (parsed.success) return { ...flatten(parsed.data as object), ...values };
  const issues = parsed.error.issues.filter(({ path }) => !elsewhere.has(String(path[0])));
  if (issues.length === 0) return values;
  const faults = describeIssues(issues, given, schema, (key) => config.isSecret(key));
  throw new UsageError(`The config does not fit the recipe's configSchema: ${faults}`);
}

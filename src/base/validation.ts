import { didYouMean, listNames, shorten } from './text.js';

/** What a zod schema's issue has, in any version of zod. */
export interface Issue {
  /** The keys and indices that lead to the wrong value; empty for the whole. */
  path: PropertyKey[];
  /** What is wrong, in zod's words or the schema's own. */
  message: string;
  /** zod's name for the kind of issue, such as `invalid_type`. */
  code?: string;
  /** The keys that a strict object does not know. */
  keys?: string[];
  /** The type that the value should have had. */
  expected?: unknown;
}

/** A zod schema, from whichever copy of zod the recipe imports. */
export interface Schema<T> {
  /** Gives the checked value with its defaults filled in, or the issues. It does not throw. */
  safeParse(value: unknown): { success: true; data: T } | { success: false; error: { issues: Issue[] } };
}

function valueAt(value: unknown, path: PropertyKey[]): unknown {
  return path.reduce((inner, key) => (inner as Record<PropertyKey, unknown> | undefined)?.[key], value);
}

function showValue(value: unknown): string {
  return typeof value === 'number' ? String(value) : shorten(JSON.stringify(value) ?? typeof value, 80);
}

/** Says for each issue which setting is wrong, what it was, and what it must be. */
export function describeIssues(
  issues: Issue[],
  given: unknown,
  schema: object,
  hidden = (_key: string) => false,
): string {
  const known = 'shape' in schema ? Object.keys(schema.shape as object) : [];
  const sentences = issues.slice(0, 5).map(({ path, message, keys }) => {
    const name = path.map(String).join('.');
    if (keys) {
      const choices = name ? '' : `${didYouMean(keys[0], known)} The known ones are ${listNames(known, 40)}.`;
      return `${listNames(keys.map((key) => (name ? `${name}.${key}` : key)))} is not a known setting.${choices}`;
    }
    const value = valueAt(given, path);
    if (path.length === 0) return `${message}.`;
    if (value === undefined) return `"${name}" is missing. Give it a value.`;
    return `"${name}" is ${hidden(name) ? 'a secret' : showValue(value)}. ${message}.`;
  });
  return sentences.join(' ');
}

import { UsageError } from './errors.js';

/** Whoever has the URL of a chat's webhook can post to it, since its path or query holds a long token. */
const URL_WITH_TOKEN = /^https?:\/\/[^/?]+[/?].*\w{16}/i;

export function holdsPassword(text: string): boolean {
  return /(?<![a-z\d+])(?!s3:|file:)[a-z][a-z\d+]*:\/\/([^/\s]*:.*@|.*[?&](ssl)?password=)/is.test(text);
}

export function isLiteralSecret(key: string, value: unknown): boolean {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return holdsPassword(text) || (key === 'webhook' && URL_WITH_TOKEN.test(text));
}

/** A workflow's input stays in Temporal's history, where anyone who can see the run can read it. */
export function refuseLiteralSecrets({ config, overrides }: { config?: object; overrides?: object }): void {
  for (const [key, value] of [config, overrides].flatMap((layer) => Object.entries(layer ?? {}))) {
    if (isLiteralSecret(key, value)) {
      throw new UsageError(
        `"${key}" holds a password or token. Write it as env:NAME, and set NAME where the worker runs.`,
      );
    }
  }
}

import { messageOf } from '../../base/errors.js';
import { shorten } from '../../base/text.js';

const KIND = /^[\w ]+ Error: /;

/** Whether DuckDB objects to the data, as opposed to lacking memory or disk. */
export function isEngineError(error: unknown): boolean {
  const message = messageOf(error);
  return KIND.test(message) && !/^(Out of Memory|INTERRUPT|IO) Error/.test(message);
}

/** The cause in a message of DuckDB's, without its kind and without scratch files' paths. */
export function engineWords(message: string): string {
  const cause = message
    .split('\n')[0]
    .replace(KIND, '')
    .replace(/ (in |of |at end of )?file ["'][^"']*["'],?/gi, '');
  return shorten(cause.trim(), 200);
}

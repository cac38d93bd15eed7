// JSON whose whole numbers keep all their digits, as bigints where a double would round them.
import { randomToken } from '../base/hash.js';

/** Text that stands for a bigint on its way through the built-in parser. No caller can guess it. */
const MARK = `bigint ${randomToken(16)} `;
const MARKED = new RegExp(String.raw`"${MARK}(-?\d+)"`, 'g');
const LONG_NUMBER = /(?<![.\d])\d{16}/;
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|NaN|-?Infinity/g;

function parseMarked(text: string): unknown {
  const marked = text.replace(TOKENS, (token) => {
    if (token === 'NaN') return 'null';
    if (/^-?Infinity$/.test(token)) return token.replace('Infinity', '1e999');
    return /^-?\d{16,40}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token;
  });
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}

/** @throws SyntaxError */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  return LONG_NUMBER.test(text) ? parseMarked(text) : value;
}

/** Also takes NaN, as a blank, and Infinity. DuckDB and Python write those. */
export function parseLooseJson(text: string): unknown {
  return LONG_NUMBER.test(text) || /NaN|Infinity/.test(text) ? parseMarked(text) : JSON.parse(text);
}

export function formatJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    const marked = JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? `${MARK}${part}` : part));
    return marked.replace(MARKED, '$1');
  }
}

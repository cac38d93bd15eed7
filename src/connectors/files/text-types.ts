import { quoteText } from '../../data/sql.js';

/** A way in which text can stand for a typed value. */
export interface TextType {
  type: string;
  /** A `strptime` pattern for dates, an example for numbers, and the two words for booleans. */
  format?: string;
  /** Which of two conventions it follows, where the same text has another value under the other. */
  convention?: 'month first' | 'day first' | '.' | ',';
  /** Matches the whole trimmed value. Written in what JavaScript and DuckDB's RE2 have in common. */
  pattern: string;
  /** SQL that converts a value which matches, or gives null. */
  convert(text: string): string;
  /** Cheaper SQL for the usual spelling, which gives null for any other. */
  shortcut?(text: string): string;
}

/** Spellings of a missing value. They count only in a column that is otherwise not text: `NA` may be Namibia. */
const MISSING_WORDS = new Set(
  ' na n/a n.a. #n/a <na> nan nat null (null) none nil missing \\n - -- – — ? . #null! #div/0! #value! #num!'.split(
    ' ',
  ),
);

/** The usual ones among those that DuckDB's `trim` takes. */
const SPACES = ' \u00a0\u202f\u3000';

export const cast = (type: string) => (text: string) => `try_cast(${text} as ${type})`;

/** A pattern for a word in any mixture of cases. */
export function anyCase(word: string): string {
  return word.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

function truthWords(yes: string, no: string): TextType {
  return { type: 'BOOLEAN', pattern: anyCase(`${yes}|${no}`), convert: (text) => `lower(${text}) = '${yes}'` };
}

/** A column without any value. Any text at all refutes it. */
export const BLANK: TextType = { type: 'DOUBLE', pattern: '', convert: () => 'null::DOUBLE' };

export const TRUE_FALSE = truthWords('true', 'false');

/** These count only in a column that has both words: `F` alone is more likely a sex, and `NO` Norway. */
export const YES_NO = ['yes/no', 'y/n', 't/f', 'wahr/falsch', 'vrai/faux'].map((format): TextType => ({
  ...truthWords(...(format.split('/') as [string, string])),
  format,
}));

export function trimmed(value: string): string {
  let start = 0;
  let end = value.length;
  while (start < end && SPACES.includes(value[start])) start++;
  while (start < end && SPACES.includes(value[end - 1])) end--;
  return value.slice(start, end);
}

export function isMissingWord(value: string): boolean {
  return MISSING_WORDS.has(trimmed(value).toLowerCase());
}

const expressions = new WeakMap<TextType, RegExp>();

export function mayBe(candidate: TextType, value: string): boolean {
  let expression = expressions.get(candidate);
  if (!expression) expressions.set(candidate, (expression = new RegExp(`^(${candidate.pattern})$`)));
  return expression.test(trimmed(value)) || (candidate !== BLANK && isMissingWord(value));
}

/** SQL for the typed value of a text column, which is null where the text is not of the type. */
export function convertText(candidate: TextType, column: string): string {
  if (candidate === BLANK) return BLANK.convert(column);
  const text = `trim(${column})`;
  const full = `case when regexp_full_match(${text}, ${quoteText(candidate.pattern)}) then ${candidate.convert(text)} end`;
  return candidate.shortcut ? `coalesce(${candidate.shortcut(column)}, ${full})` : full;
}

export function isMissing(candidate: TextType, column: string): string {
  const words = candidate === BLANK ? '' : [...MISSING_WORDS].join('|').replace(/[\\.?()]/g, '\\$&');
  return `(${column} is null or regexp_full_match(lower(trim(${column})), ${quoteText(words)}))`;
}

import { quoteText } from '../../data/sql.js';

/** A way in which text can stand for a typed value. */
export interface TextType {
  type: string;
  format?: string;
  /** Matches the whole trimmed value. Written in what JavaScript and DuckDB's RE2 have in common. */
  pattern: string;
  /** SQL that converts a value which matches, or gives null. */
  convert(text: string): string;
  /** Cheaper SQL for the usual spelling, which gives null for any other. */
  shortcut?(text: string): string;
}

/** Spellings of a missing value. They count only in a column that is otherwise not text: `NA` may be Namibia. */
export const MISSING_WORDS = ['', 'NA', 'N/A', 'n/a', '#N/A', 'NaN', 'nan', 'null', 'NULL', 'None'];

const cast = (type: string) => (text: string) => `try_cast(${text} as ${type})`;

const ISO_DATE = String.raw`\d{4}-\d{1,2}-\d{1,2}`;
const ISO_TIME = String.raw`[ T]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?`;

function localDates(order: 'm' | 'd' | 'Y'): TextType[] {
  const parts = {
    m: '(0?[1-9]|1[0-2])',
    d: String.raw`(0?[1-9]|[12]\d|3[01])`,
    Y: String.raw`\d{4}`,
    y: String.raw`\d{2}`,
  };
  const orders = { m: ['mdY', 'mdy'], d: ['dmY', 'dmy'], Y: ['Ymd'] }[order];
  const times = { '': '', ' %H:%M': String.raw` \d{1,2}:\d{2}`, ' %H:%M:%S': String.raw` \d{1,2}:\d{2}:\d{2}` };
  return orders.flatMap((letters) =>
    // With dots, only day first and a full year is a date: 1.2.10 is more likely a version.
    (letters === 'dmY' ? ['/', '-', '.'] : order === 'Y' ? ['/'] : ['/', '-']).flatMap((separator) =>
      Object.entries(times).map(([timeFormat, timePattern]) => {
        const keys = [...letters] as (keyof typeof parts)[];
        const pattern = keys.map((key) => parts[key]).join(`[${separator}]`) + timePattern;
        return { ...formatted(keys.map((key) => `%${key}`).join(separator) + timeFormat), pattern };
      }),
    ),
  );
}

/** Dates or times in a `strptime` format. */
export function formatted(format: string): TextType {
  const type = /%-?[HIMSfXTc]/.test(format) ? 'TIMESTAMP' : 'DATE';
  return { type, format, pattern: '.*', convert: (text) => `try_strptime(${text}, ${quoteText(format)})::${type}` };
}

/** A column without any value. Any value at all refutes it. */
export const BLANK: TextType = { type: 'DOUBLE', pattern: '', convert: () => 'null::DOUBLE' };

/** From the narrowest to the widest. A leading zero, or more digits than the type holds, marks an ID, which stays text. */
export const TEXT_TYPES: TextType[] = [
  BLANK,
  { type: 'BOOLEAN', pattern: 'true|false|True|False|TRUE|FALSE', convert: cast('BOOLEAN') },
  {
    type: 'BIGINT',
    pattern: String.raw`-?(0|[1-9]\d{0,17})`,
    convert: cast('BIGINT'),
    shortcut: (text) =>
      `case when strlen(${text}) < 19 and try_cast(${text} as BIGINT)::VARCHAR = ${text} then ${text}::BIGINT end`,
  },
  {
    type: 'DOUBLE',
    pattern: String.raw`-?((0|[1-9]\d{0,14})\.?|(0|[1-9]\d*)?\.\d+)([eE][+-]?\d{1,3})?|\+(0|[1-9]\d{0,5}|\d*\.\d+)|[+-]?(inf|Inf|Infinity)`,
    convert: cast('DOUBLE'),
  },
  { type: 'DATE', pattern: ISO_DATE, convert: cast('DATE') },
  {
    type: 'TIMESTAMP',
    pattern: `${ISO_DATE}(${ISO_TIME})?`,
    convert: cast('TIMESTAMP'),
    shortcut: (text) => `case when ${text} like '____-__-_____:__:__' then try_cast(${text} as TIMESTAMP) end`,
  },
  {
    type: 'TIMESTAMP WITH TIME ZONE',
    pattern: String.raw`${ISO_DATE}(${ISO_TIME}(Z|[+-]\d{2}(:?\d{2})?)?)?`,
    convert: cast('TIMESTAMPTZ'),
  },
  ...localDates('Y'),
  ...localDates('m'),
  ...localDates('d'),
];

const expressions = new WeakMap<TextType, RegExp>();

export function mayBe(candidate: TextType, value: string): boolean {
  let expression = expressions.get(candidate);
  if (!expression) expressions.set(candidate, (expression = new RegExp(`^(${candidate.pattern})$`)));
  const trimmed = value.replace(/^ +| +$/g, '');
  return expression.test(trimmed) || MISSING_WORDS.includes(trimmed);
}

/** SQL for the typed value of a text column, which is null where the text is not of the type. */
export function convertText(candidate: TextType, column: string): string {
  const text = `trim(${column})`;
  const full = `case when regexp_full_match(${text}, ${quoteText(candidate.pattern)}) then ${candidate.convert(text)} end`;
  return candidate.shortcut ? `coalesce(${candidate.shortcut(column)}, ${full})` : full;
}

export function isMissing(column: string): string {
  return `(${column} is null or list_contains([${MISSING_WORDS.map(quoteText).join(', ')}], trim(${column})))`;
}

import { BraiseError } from '../../base/errors.js';
import { quoteText } from '../../data/sql.js';
import { anyCase, cast, type TextType } from './text-types.js';

const ISO_DATE = String.raw`\d{4}-\d{1,2}-\d{1,2}`;
const ISO_TIME = String.raw`[ T]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?`;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const STRPTIME_PART = /^%(-[dmyHIMSj]|[aAwudbhBmyYGHIpMSfgnzZjUWVcxXT%])$/;

const PARTS: Record<string, string> = {
  '%m': '(0?[1-9]|1[0-2])',
  '%d': String.raw`(0?[1-9]|[12]\d|3[01])`,
  '%Y': String.raw`\d{4}`,
  '%y': String.raw`\d{2}`,
  '%b': `(${anyCase(MONTHS.map((month) => month.slice(0, 3)).join('|'))})`,
  '%B': `(${anyCase(MONTHS.join('|'))})`,
  '%H': String.raw`\d{1,2}`,
  '%I': String.raw`\d{1,2}`,
  '%M': String.raw`\d{2}`,
  '%S': String.raw`\d{2}`,
  '%p': '[AaPp][Mm]',
  '.': '[.]',
};

function conventionOf(format: string): TextType['convention'] {
  if (/^%m.%d/.test(format)) return 'month first';
  return /^%d.%m/.test(format) ? 'day first' : undefined;
}

/** Dates or times in a `strptime` format. */
export function formatted(format: string): TextType {
  const type = /%-?[HIMSfXTc]/.test(format) ? 'TIMESTAMP' : 'DATE';
  const plain = format.replaceAll('%-', '%');
  const known = /^(%[mdYybBHIMSp]|[-/., :T])*$/.test(plain);
  return {
    type,
    format,
    convention: conventionOf(plain),
    pattern: known ? plain.replace(/%\w|\./g, (part) => PARTS[part]) : '.*',
    convert: (text) => `try_strptime(${text}, ${quoteText(format)})::${type}`,
  };
}

export const ISO_TYPES: TextType[] = [
  { type: 'DATE', pattern: ISO_DATE, convert: cast('DATE') },
  {
    type: 'TIMESTAMP',
    pattern: `${ISO_DATE}(${ISO_TIME})?`,
    convert: cast('TIMESTAMP'),
    shortcut: (text) => `case when ${text} like '____-__-_____:__:__' then try_cast(${text} as TIMESTAMP) end`,
  },
  {
    type: 'TIMESTAMP WITH TIME ZONE',
    pattern: String.raw`${ISO_DATE}(${ISO_TIME}(Z| UTC|[+-]\d{2}(:?\d{2})?)?)?`,
    convert: cast('TIMESTAMPTZ'),
  },
];

const DATES = [
  ...['%Y/%m/%d', '%Y.%m.%d', '%m/%d/%Y', '%m/%d/%y', '%m-%d-%Y', '%m-%d-%y'],
  ...['%d/%m/%Y', '%d/%m/%y', '%d-%m-%Y', '%d-%m-%y', '%d.%m.%Y', '%d.%m.%y'],
  ...['%d-%b-%Y', '%d-%b-%y', '%d %b %Y', '%d %B %Y', '%b %d, %Y', '%B %d, %Y', '%b %d %Y', '%d%b%Y'],
];
const TIMES = ['', ' %H:%M', ' %H:%M:%S', ' %I:%M %p', ' %I:%M:%S %p'];

export const LOCAL_DATES: TextType[] = DATES.flatMap((date) =>
  TIMES.map((time) => {
    const type = formatted(date + time);
    // 1.2.10 is more likely a version.
    return date === '%d.%m.%y' ? { ...type, pattern: type.pattern.replaceAll('0?', '0') } : type;
  }),
);

/** The type for a format that a user or a model names. A usual one is the very object that guesses have. */
export function dateTypeFor(format: string): TextType {
  const unknown = format.match(/%-?.?/g)?.find((part) => !STRPTIME_PART.test(part));
  if (unknown)
    throw new BraiseError(
      `The dateFormat has ${unknown}, which stands for no part of a date. Use parts such as %Y, %m, %d and %b. A forecast reads quarters and weeks without a format.`,
    );
  return LOCAL_DATES.find((type) => type.format === format) ?? formatted(format);
}

/** The type with day and month the other way round, where a file could have that too. */
export function twinOf({ format }: TextType): TextType | undefined {
  const swapped = format?.replace(/^(%[dm])(.)(%[dm])/, '$3$2$1');
  return swapped === format ? undefined : LOCAL_DATES.find((type) => type.format === swapped);
}

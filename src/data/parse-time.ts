const ISO =
  /^(?<Y>\d{4})-(?<m>\d\d?)-(?<d>\d\d?)(?:[ T](?<H>\d\d?):(?<M>\d\d)(?::(?<S>\d\d)(?:\.(?<f>\d+))?)? ?(?:Z|(?<sign>[+-])(?<zoneH>\d\d):?(?<zoneM>\d\d)?)?)?$/i;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const TWO = String.raw`\d\d?`;
const WORD = '[a-z]{3,9}';
const PARTS: Record<string, string | undefined> = {
  Y: String.raw`\d{4}`,
  y: String.raw`\d\d`,
  m: TWO,
  d: TWO,
  H: TWO,
  I: TWO,
  M: TWO,
  S: TWO,
  f: String.raw`\d+`,
  b: WORD,
  B: WORD,
  p: '[ap]m',
};

const patterns = new Map<string, RegExp>();

function patternOf(format: string): RegExp {
  const known = patterns.get(format);
  if (known) return known;
  const source = format.replace(/%-?(.)|[^\w\s]/g, (found, part?: string) =>
    part ? `(?<${PARTS[part] ? part : 'unknown'}>${PARTS[part] ?? '(?!)'})` : `\\${found}`,
  );
  const pattern = new RegExp(`^${source.replaceAll('?<unknown>', '')}$`, 'i');
  patterns.set(format, pattern);
  return pattern;
}

/**
 * Reads a time in ISO 8601 or in a `strptime` format, as DuckDB would but without it: in UTC unless the text names an
 * offset. Gives milliseconds since 1970, or undefined.
 */
export function parseTime(text: string, format?: string): number | undefined {
  const byFormat = format ? patternOf(format).exec(text) : null;
  const parts: Partial<Record<string, string>> | undefined = (byFormat ?? ISO.exec(text))?.groups;
  if (!parts) return undefined;
  const number = (name: string, absent = 0): number => Number(parts[name] ?? absent);
  const monthName = parts.b ?? parts.B;
  const year = parts.y ? number('y') + (number('y') < 69 ? 2000 : 1900) : number('Y', 1900);
  const month = monthName ? MONTHS.indexOf(monthName.slice(0, 3).toLowerCase()) : number('m', 1) - 1;
  const hour = parts.I ? (number('I') % 12) + (parts.p?.toLowerCase() === 'pm' ? 12 : 0) : number('H');
  const day = new Date(new Date(0).setUTCFullYear(year, month, number('d', 1)));
  // ISO 8601 alone has a 24:00, which ends the day.
  const endsDay = !byFormat && hour === 24 && number('M') + number('S') + number('f') === 0;
  const isHour = parts.I ? number('I') >= 1 && number('I') <= 12 : hour < 24 || endsDay;
  if (day.getUTCMonth() !== month || !isHour || number('M') > 59 || number('S') > 59) return undefined;
  const offset = (parts.sign === '-' ? -1 : 1) * (number('zoneH') * 60 + number('zoneM'));
  const milliseconds = Number((parts.f ?? '').padEnd(3, '0').slice(0, 3));
  return day.getTime() + ((hour * 60 + number('M') - offset) * 60 + number('S')) * 1000 + milliseconds;
}

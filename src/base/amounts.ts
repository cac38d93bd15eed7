// Numbers as people write them: `1.234,50 €`, `(CHF 1'200)`, `12 km/h`, `7%`.

export type DecimalMark = '.' | ',';

export interface Amount {
  value: number;
  /** In one spelling for each unit. Empty for a bare number. */
  unit: string;
}

const CURRENCY_WORDS = /^(kr|rs|rp|rm|r|fr|sfr|ft|zł|kč|lei|s\/|ksh|tl)$/;
let currencyCodes: Set<string> | undefined;

export function isCurrency(unit: string): boolean {
  currencyCodes ??= new Set(Intl.supportedValuesOf('currency').map((code) => code.toLowerCase()));
  return /^\p{L}{0,3}\p{Sc}\p{L}{0,3}$/u.test(unit) || CURRENCY_WORDS.test(unit) || currencyCodes.has(unit);
}

const BEFORE = String.raw`[\p{Sc}%]|\p{L}{1,3}\p{Sc}|\p{L}{1,3}[./]?`;
const DIGITS = String.raw`[.,]?\d(?:[\d.,'’ ]*\d)?(?:[.,]-?)?(?:[eE][+-]?\d{1,3}(?!\S))?`;
const AFTER = String.raw`[\p{L}\p{Sc}%‰°"'′″/][^\d\s]{0,15}[23]?(?: [^\d\s]{1,8}){0,2}`;
const AMOUNT = new RegExp(`^([-+]?) ?(${BEFORE})? ?([-+]?)(${DIGITS}) ?(${AFTER})?(-?)$`, 'u');

function spelling(mark: string, separators: string): RegExp {
  const apart = `[${separators}'’ ]`;
  const grouped = String.raw`[1-9]\d{0,2}(${apart}\d{3})+|[1-9]\d?(${apart}\d{2})+${apart}\d{3}`;
  return new RegExp(String.raw`^(${grouped}|\d*)([${mark}](\d*|-))?([eE][+-]?\d+)?$`);
}

const SPELLINGS = { '.': spelling('.', ','), ',': spelling(',', '.') };

/** `kg`, `Kg` and `kgs.` are one unit. `m` and `M`, or `m` and `ms`, are not. */
function unitOf(text = ''): string {
  const word = text.replace(/\.$/, '');
  return word.length === 1 ? word : word.toLowerCase().replace(/(?<=\p{L}{2})s$/u, '');
}

/** The amount that a text spells with this decimal mark, if it spells one. */
export function amountIn(text: string, decimal: DecimalMark): Amount | undefined {
  if (text.length > 64) return undefined;
  const plain = text
    .normalize('NFKC')
    .replace(/\s+/g, ' ')
    .replace(/[−–]/g, '-')
    .replace(/\/[-=]$/, '')
    .trim();
  if (/^[+-]?inf(inity)?$/i.test(plain)) return { value: plain.startsWith('-') ? -Infinity : Infinity, unit: '' };
  // Accountants put a negative amount in brackets.
  const found = AMOUNT.exec(plain.replace(/^(\p{Sc}?) ?\((.*)\)$/u, '-$1$2'));
  if (!found) return undefined;
  const [, sign, before = '', innerSign, digits, after, lateSign] = found;
  const signs = sign + innerSign + lateSign;
  const prefix = before.toLowerCase().replace(/\.$/, '');
  // Other letters before digits make a code, such as A123.
  if (prefix && prefix !== '%' && !isCurrency(prefix)) return undefined;
  if (signs.length > 1 || !SPELLINGS[decimal].test(digits)) return undefined;
  const number = digits.replace(decimal === '.' ? /[,'’ ]|(?<=\.)-/g : /[.'’ ]|(?<=,)-/g, '').replace(',', '.');
  const suffix = isCurrency(after?.toLowerCase() ?? '') ? after.toLowerCase() : unitOf(after);
  return { value: (signs === '-' ? -1 : 1) * Number(number), unit: [prefix, suffix].filter(Boolean).join(' ') };
}

const HOURS_IN_MONTH = (365.25 * 24) / 12;
const CALENDAR = /^(?:(-?\d+) years? ?)?(?:(-?\d+) mon(?:th)?s? ?)?/;
const CLOCK =
  /^(?:(-?\d+) days?,? ?)?(-)?(?:T?(\d{1,5})(?:(?: ?[:.h] ?)([0-5]\d)(?:[:.m]([0-5]\d(?:[.,]\d+)?)s?)?)?)? ?(?:([ap])\.? ?m\.?|(h|hrs?|uhr))? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$/i;

/** A time of day or a length of time, in hours: `16:13`, `4:13 pm`, `4 PM`, `16h13`, `1 day 02:00:00`. An offset is passed over. */
export function hoursIn(text: string): number {
  const whole = text.normalize('NFKC').replace(/\s+/g, ' ').trim();
  const [calendar = '', years = 0, months = 0] = CALENDAR.exec(whole) ?? [];
  const rest = whole.slice(calendar.length);
  const time = calendar && rest === '' ? 0 : clockHoursIn(rest);
  return time + HOURS_IN_MONTH * (12 * Number(years) + Number(months));
}

function clockHoursIn(plain: string): number {
  const found = CLOCK.exec(plain) as (string | undefined)[] | null;
  if (!found) return NaN;
  const [, days, minus, hour, minute, second = '0', half, word] = found;
  // Without a word beside it, 16.13 is a number.
  const isMarked = days ?? half ?? word ?? (/[:h]/i.test(plain) ? minute : undefined);
  if (isMarked === undefined || (hour ?? days) === undefined || (half && Number(hour) > 12)) return NaN;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour ?? 0);
  const time = hours + Number(minute ?? 0) / 60 + Number(second.replace(',', '.')) / 3600;
  return 24 * Number(days ?? 0) + (minus ? -time : time);
}

// Tells from a table's labels how its periods are written. Each likely form is tried, and the one that reads best wins.
import { DAY_MS } from '../../../base/durations.js';
import { groupBy } from '../../../base/groups.js';
import { monthOf } from '../date-rules.js';
import { COLUMN_BREAK, labelReader, monthNamed, type LabelForm, type Part, type Token } from '../period-labels.js';
import { gapsBetween, median, modulo } from '../statistics.js';

const MOST_LABELS = 2000;
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt'];

/** Words that say what the number beside them is. The first part that reads all labels is taken. */
const TAGS: [RegExp, Part[]][] = [
  [/^(q|qtr|quarter|quartal|t|trim)$/i, ['quarter']],
  [/^(w|wk|week|kw|cw)$/i, ['week', 'sundayWeek']],
  [/^(m|month|p)$/i, ['month']],
  [/^(h|s)$/i, ['half']],
];
const WITHIN_YEAR: Part[] = ['month', 'quarter', 'week', 'sundayWeek'];
const CLOCK: Part[] = ['hour', 'minute', 'second'];

const piecesOf = (label: string): string[] => label.match(/\d+|\p{L}+|[^]/gu) ?? [];
const isNumber = (piece: string): boolean => /^\d/.test(piece);
const isWord = (piece: string): boolean => /^\p{L}/u.test(piece);
const shapeOf = (label: string): string => label.replace(/\d+/g, '0').replace(/\p{L}+/gu, 'a');

function monthLists(): string[][] {
  return LANGUAGES.flatMap((language) =>
    (['short', 'long'] as const).map((month) => {
      const format = new Intl.DateTimeFormat(language, { month, timeZone: 'UTC' });
      return Array.from({ length: 12 }, (_, i) => format.format(Date.UTC(2001, i)).replace('.', ''));
    }),
  );
}

/** The months as these words spell them, if most of the words are months. */
function monthsAmong(words: string[]): string[] | undefined {
  const fit = (months: string[]): number =>
    words.filter((word) => word.length >= 3 && monthNamed(word, months) > 0).length +
    words.filter((word) => months.some((name) => name.toLowerCase() === word.toLowerCase())).length / 100;
  const best = monthLists().reduce((best, months) => (fit(months) > fit(best) ? months : best));
  if (fit(best) <= words.length / 2) return undefined;
  const isUpper = words.every((word) => word === word.toUpperCase());
  return best.map(
    (name, i) => words.find((word) => monthNamed(word, best) === i + 1) ?? (isUpper ? name.toUpperCase() : name),
  );
}

/** What the numbers of a label may stand for, likeliest first. */
function rolesFor(count: number, hasMonthName: boolean, within: Part[]): Part[][] {
  const years: Part[] = ['year', 'shortYear'];
  if (hasMonthName) {
    const clock = CLOCK.slice(0, count - 2);
    if (count === 1) return years.map((year) => [year]);
    return [
      ['year', 'nextYear'],
      ['year', 'day', ...clock],
      ['day', 'year', ...clock],
    ];
  }
  if (count === 1) return [['year']];
  if (count > 2)
    return [
      ['year', 'month', 'day', ...CLOCK.slice(0, count - 3)],
      ...within.map((part): Part[] => ['year', 'nextYear', part]),
    ];
  const pairs = years.flatMap((year) =>
    within.flatMap((part): Part[][] => [
      [year, part],
      [part, year],
    ]),
  );
  return [['year', 'nextYear'], ...pairs];
}

/** For a label that is one number, such as `202407`. */
function packedForms(digits: number, within: Part[]): Token[][] {
  const pad = (part: Part, digits = 2): Token => ({ part, digits });
  const year = pad('year', 4);
  const forms: Record<number, Token[][] | undefined> = {
    4: [[year], [pad('shortYear'), pad('month')]],
    5: [[year, pad('quarter', 1)], ...within.map((part) => [year, pad(part, 1)]), [pad('month', 1), year]],
    6: [...within.map((part) => [year, pad(part)]), [pad('month'), year], [pad('shortYear'), pad('month'), pad('day')]],
    8: [[year, pad('month'), pad('day')]],
    10: [[year, pad('month'), pad('day'), pad('hour')]],
  };
  return forms[digits] ?? [];
}

/** `pieces` has each label's pieces, all in one shape. `names` are those of the time columns. */
function likelyForms(pieces: string[][], names: string[]): Token[][] {
  const [first] = pieces;
  const valuesAt = (at: number): string[] => [...new Set(pieces.map((label) => label[at]))];
  const words = [...first.filter(isWord), ...names.flatMap(piecesOf)];
  const tagged = words.map((word) => TAGS.find(([tag]) => tag.test(word))?.[1]).find(Boolean);
  const isTaggedInLabel = first.some((piece) => TAGS.some(([tag]) => tag.test(piece)));
  const within = tagged && isTaggedInLabel ? tagged : [...new Set([...(tagged ?? []), ...WITHIN_YEAR])];
  if (first.length === 1)
    return isNumber(first[0]) ? packedForms(Math.min(...valuesAt(0).map(({ length }) => length)), within) : [];

  const months = first.map((piece, at) => (isWord(piece) ? monthsAmong(valuesAt(at)) : undefined));
  const numbers = [...first.keys()].filter((at) => isNumber(first[at]));
  const digitsAt = (at: number): number => {
    const shortest = Math.min(...valuesAt(at).map((value) => value.length));
    const hasOwnColumn = [first[at - 1], first[at + 1]].every((beside = COLUMN_BREAK) => beside === COLUMN_BREAK);
    return hasOwnColumn && !valuesAt(at).some((value) => /^0./.test(value)) ? 1 : shortest;
  };
  const monthAt = (at: number): number => monthNamed(first[at], months[at] ?? []);
  const isYear = (at: number): boolean => first[at].length === 4;
  return rolesFor(numbers.length, months.some(Boolean), within)
    .filter(
      (roles) => roles.length === numbers.length && roles.every((part, i) => (part === 'year') === isYear(numbers[i])),
    )
    .map((roles) =>
      first.map((text, at): Token => {
        if (isNumber(text)) return { part: roles[numbers.indexOf(at)], digits: digitsAt(at) };
        return months[at]
          ? { months: months[at], later: modulo(monthAt(at) - monthAt(months.findIndex(Boolean)), 12) }
          : { text };
      }),
    );
}

/** The share of the labels that are read, less half the share that do not follow one another evenly. */
export function fitOf(read: (label: string) => number, labels: string[]): number {
  const times = [...new Set(labels.map(read))].filter(Number.isFinite).sort((a, b) => a - b);
  const gaps = gapsBetween(times);
  const usual = median(gaps);
  const uneven = gaps.filter((gap) => Math.abs(gap / usual - 1) > 0.15).length;
  return (times.length - uneven / 2) / labels.length;
}

/** `Jul-01, Jul-02, …` are days without a year, and not the Julys of many years. */
function areDaysOfMonths({ tokens }: LabelForm, labels: string[]): boolean {
  if (!tokens.some((token) => 'part' in token && token.part === 'shortYear')) return false;
  const gaps = gapsBetween(labels.map(labelReader({ tokens })));
  const hasMonth = tokens.some((token) => 'months' in token || ('part' in token && token.part === 'month'));
  return hasMonth && Math.abs(median(gaps.filter(Number.isFinite))) > 360 * DAY_MS;
}

/** In the table's order, a fiscal year goes back from December to January, and leaps 13 months to its next first month. */
function firstMonthOf(form: LabelForm, labels: string[]): number | undefined {
  const inTable = labels.map(labelReader(form)).filter(Number.isFinite).map(monthOf);
  const months = median(gapsBetween(inTable)) < 0 ? inTable.toReversed() : inTable;
  const steps = gapsBetween(months);
  const firsts = new Set(
    months
      .slice(1)
      .filter((_, i) => steps[i] === 13)
      .map((month) => 1 + (month % 12)),
  );
  const isFiscal = steps.some((step, i) => step === -11 && months[i] % 12 === 11) && firsts.size === 1;
  return isFiscal ? [...firsts][0] : undefined;
}

/** Takes distinct labels in the order of the table. Undefined where no form reads most of them. */
export function findLabelForm(all: string[], names: string[]): LabelForm | undefined {
  const labels = all.slice(0, MOST_LABELS);
  const alike = [...groupBy(labels, shapeOf).values()].sort((a, b) => b.length - a.length).at(0);
  if (!alike) return undefined;
  const pieces = alike.map(piecesOf);
  const ranked = likelyForms(pieces, names).map((tokens) => ({ tokens, fit: fitOf(labelReader({ tokens }), alike) }));
  const best = ranked.reduce((best, form) => (form.fit > best.fit ? form : best), { tokens: [], fit: 0.5 });
  if (best.tokens.length === 0 || areDaysOfMonths(best, alike)) return undefined;
  const { tokens } = best;
  const hourAt = tokens.findIndex((token) => 'part' in token && token.part === 'hour');
  const hourOf = (label: string[]): string | undefined => (label.length === 1 ? label[0].slice(-2) : label[hourAt]);
  return hourAt >= 0 && pieces.some((label) => hourOf(label) === '24')
    ? { tokens, hasHour24: true }
    : { tokens, firstMonth: firstMonthOf(best, alike) };
}

import { BraiseError } from '../base/errors.js';
import { formatCount, plural, wordsOf } from '../base/text.js';
import { foldName, isClock, kindOf } from '../data/field.js';
import type { ColumnStats } from './column-stats.js';
import { MIN_SHARE } from '../ml/features/spellings.js';

/** Whole numbers with up to this many values are classes. */
const MAX_NUMBERED_CLASSES = 10;
/** A label of text with up to this many values has classes, whatever they look like. */
export const MAX_TEXT_CLASSES = 20;
/** With fewer rows, that no value repeats says little. */
const MIN_ID_ROWS = 20;

export type Role = 'number' | 'spelled number' | 'time of day' | 'category' | 'date' | 'text';
export type Exclusion = 'an ID' | 'a recurring ID' | 'constant' | 'blank' | 'of a type that is not learned from';

export const namesAnId = (name: string): boolean =>
  /(^| )(id|uuid|guid|key|idx)$|^(id |index$|row ?(no|num|number|names?)?$|unnamed \d+$)/.test(wordsOf(name));
const namesATime = (name: string): boolean =>
  /(^| )(year|month|week|day|hour|time|age|step|period|t|x)s?( |$)/.test(wordsOf(name));

const isNearlyUnique = (distinct: number, present: number): boolean =>
  distinct > 0.9 * present && present >= MIN_ID_ROWS;

function roleOfNumbers(
  { field: { name }, present, distinct, min, max, whole }: ColumnStats,
  isId: boolean,
): Role | Exclusion {
  if (!whole) return 'number';
  if (isId && isNearlyUnique(distinct, present) && !namesATime(name)) return 'an ID';
  if (namesAnId(name)) {
    if (isNearlyUnique(distinct, present)) return 'an ID';
    return distinct > 2 ? 'category' : 'number';
  }
  // A counter has gaps where the split took rows away.
  const counts = distinct === present && present >= MIN_ID_ROWS && max - min < 2 * present;
  return counts && !namesATime(name) ? 'an ID' : 'number';
}

/** A few bare numbers among words are codes. With a unit, or as times, they have an order. */
function spellsNumbers({ spelled, distinct }: ColumnStats): boolean {
  if (!spelled || spelled.share < MIN_SHARE) return false;
  const isBare = !spelled.spelling.unit && !spelled.spelling.hours;
  return distinct > (isBare || spelled.share < 1 ? MAX_NUMBERED_CLASSES : 2);
}

function roleOfText(profile: ColumnStats): Role | Exclusion {
  const { field, present, distinct, words, spelled } = profile;
  const unique = isNearlyUnique(distinct, present);
  if (unique && namesAnId(field.name)) return 'an ID';
  if (spelled && spellsNumbers(profile) && !namesAnId(field.name))
    return spelled.spelling.hours ? 'time of day' : 'spelled number';
  if ((words >= 1.5 && distinct > 0.5 * present) || (words >= 3 && distinct > Math.min(200, 0.1 * present)))
    return 'text';
  return unique ? 'an ID' : 'category';
}

/** `idColumns` are those that the user has declared. One of several, such as a shop, may well tell something. */
export function roleOf(profile: ColumnStats, rows: number, idColumns: string[] = []): Role | Exclusion {
  const kind = kindOf(profile.field);
  if ((kind === 'other' && !isClock(profile.field)) || kind === 'vector') return 'of a type that is not learned from';
  if (profile.present === 0) return 'blank';
  if (profile.distinct === 1 && profile.present === rows) return 'constant';
  if (kind === 'time') return 'date';
  if (isClock(profile.field)) return spellsNumbers(profile) ? 'time of day' : 'category';
  const isId = idColumns.length === 1 && foldName(idColumns[0]) === foldName(profile.field.name);
  return kind === 'text' ? roleOfText(profile) : roleOfNumbers(profile, isId);
}

/** Whether to classify, and why. */
export function taskOf(
  { field, present, distinct, whole, spelled }: ColumnStats,
  algorithm?: string,
): { classify: boolean; reason: string } {
  const kind = kindOf(field);
  const numeric = spelled?.share ?? 0;
  const label = `The label "${field.name}"`;
  if (!['integer', 'float', 'boolean', 'text'].includes(kind)) {
    throw new BraiseError(
      `${label} is ${field.type}, which cannot be predicted. Name a column of numbers, booleans or text.`,
    );
  }
  const wanted = algorithm?.trim().toLowerCase();
  if (wanted === 'regression' && kind === 'text') {
    throw new BraiseError(
      `${label} is text, so it cannot be an amount. Mend the values that are not numbers, or leave out algorithm.`,
    );
  }
  if (wanted === 'regression' || wanted === 'classification')
    return { classify: wanted === 'classification', reason: 'as algorithm says' };
  if (wanted) throw new BraiseError(`"algorithm" is "${algorithm}". Choose regression or classification.`);

  if (kind === 'text' && distinct > MAX_TEXT_CLASSES && (distinct > present / 2 || numeric >= 0.9)) {
    const remedy =
      numeric >= 0.5 ? 'If it holds amounts, mend the values that are not plain numbers' : 'Name another label';
    throw new BraiseError(
      `${label} is text with ${formatCount(distinct)} different values in ${plural(present, 'row')}, which do not look like classes. ` +
        `${remedy}, or insist with --set algorithm=classification.`,
    );
  }
  const values = plural(distinct, 'different value');
  if (kind === 'text' || kind === 'boolean')
    return { classify: true, reason: `since "${field.name}" is ${kind}, with ${values}` };
  const classify = distinct <= 2 || (whole && distinct <= MAX_NUMBERED_CLASSES && present >= 5 * distinct);
  return {
    classify,
    reason: `since "${field.name}" has ${classify ? 'only ' : ''}${values} (--set algorithm=${classify ? 'regression' : 'classification'} overrides)`,
  };
}

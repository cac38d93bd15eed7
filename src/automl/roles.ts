import { wordsOf } from '../base/text.js';
import { foldName, isClock, kindOf } from '../data/field.js';
import type { ColumnStats } from './column-stats.js';
import { MIN_SHARE } from '../ml/features/spellings.js';

/** Whole numbers with up to this many values may be classes. */
export const MAX_NUMBERED_CLASSES = 10;
/** A label of text with up to this many values has classes, whatever they look like. */
export const MAX_TEXT_CLASSES = 20;
/** With fewer rows, that no value repeats says little. */
const MIN_ID_ROWS = 20;

export type Role = 'number' | 'spelled number' | 'time of day' | 'category' | 'date' | 'text';
export type Exclusion =
  'an ID' | 'a recurring ID' | 'a clock' | 'constant' | 'blank' | 'of a type that is not learned from';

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

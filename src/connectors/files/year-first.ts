// 17-08-01 is read with its year last, as most such dates are meant. This notices where it may come first.
import { BraiseError } from '../../base/errors.js';
import { kindOf } from '../../data/field.js';
import type { Reading } from '../connector.js';
import type { Guess } from './guesses.js';
import type { Source } from './source.js';
import { isMissingWord, trimmed, type TextType } from './text-types.js';
import { quoteValue } from './type-warnings.js';

const YEAR_LAST = /^%[dm](.)%[dm].%y/;
const YEAR_FIRST = /^(\d\d)[-/.](0[1-9]|1[0-2])[-/.](0[1-9]|[12]\d|3[01])\b/;
/** A table seldom spans this many years on only a few days of the month. */
const MANY_YEARS = 10;

/** Whether a value that would be read as this type is also a date with its year first. */
export function mayBeYearFirst({ format = '' }: TextType, text: string): boolean {
  return YEAR_LAST.test(format) && YEAR_FIRST.test(text);
}

/** Dates with another separator than in training may come from another program, which has another order. */
export function isRespelled(chosen: TextType, named: TextType | undefined): boolean {
  const separatorOf = ({ format = '' }: TextType): string | undefined => /[-/.]/.exec(format)?.[0];
  return named !== undefined && separatorOf(named) !== separatorOf(chosen);
}

/** Refuses such dates for a model that was trained with the year first. Otherwise warns where the values look so. */
export async function doubtYearLast(source: Source, guess: Guess, { warn }: Reading): Promise<void> {
  const { column, expected, named } = guess;
  const chosen = guess.candidates.at(0);
  if (!chosen?.format || chosen === named || !YEAR_LAST.test(chosen.format)) return;
  const values = (column.sample ?? []).filter((value) => !isMissingWord(value)).map(trimmed);
  if (values.length === 0 || !values.every((value) => mayBeYearFirst(chosen, value))) return;

  const describe = async (): Promise<string> =>
    `The column "${column.name}" holds ${await quoteValue(source, column.name, values[0])}, whose year may be first or last.`;
  const yearFirst = chosen.format.replace(YEAR_LAST, '%y$1%m$1%d');
  if (expected && kindOf(expected) === 'time' && !named?.convention)
    throw new BraiseError(
      `${await describe()} Say which it is, with --set dateFormat='${yearFirst}' or --set dateFormat='${chosen.format}'.`,
    );
  const [firsts, lasts] = [1, 3].map((part) => new Set(values.map((value) => YEAR_FIRST.exec(value)?.[part])).size);
  const doubtfulYears = isRespelled(chosen, named) ? firsts : Math.max(MANY_YEARS, 2 * firsts);
  if (lasts >= doubtfulYears)
    warn?.(`${await describe()} It was read as last. If that is wrong, give --set dateFormat='${yearFirst}'.`);
}

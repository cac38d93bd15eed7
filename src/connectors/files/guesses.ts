import { findField, foldName, isClock, kindOf, type Field } from '../../data/field.js';
import type { Reading } from '../connector.js';
import { ISO_TYPES, LOCAL_DATES, dateTypeFor } from './date-types.js';
import { numberStyle, type NumberStyle } from './number-types.js';
import type { Source, SourceColumn } from './source.js';
import { BLANK, TRUE_FALSE, YES_NO, isMissingWord, mayBe, type TextType } from './text-types.js';

/** What is believed so far about the type of a column. */
export interface Guess {
  column: SourceColumn;
  /** The types that no value seen so far refutes, best first. With none left, the column is text. */
  candidates: TextType[];
  /** The column as the model knew it. */
  expected?: Field;
  /** The date format that the options or the model name. */
  named?: TextType;
  /** Whether the best candidate needs no telling apart from one of the other convention. */
  isSettled(chosen: TextType): boolean;
  /** The last value that ruled a type out, beyond the sample. */
  misfit?: string;
}

const isTime = (field?: Field): boolean => field !== undefined && kindOf(field) === 'time';

/** What a column's text may stand for, given what the user and the model say. */
export function mayHold(column: SourceColumn, options: Reading): SourceColumn['mayHold'] {
  const expected = options.expected && findField(options.expected, column.name);
  if (column.type !== 'VARCHAR' || options.text?.some((name) => foldName(name) === foldName(column.name)))
    return undefined;
  if (expected) return kindOf(expected) === 'text' || isClock(expected) ? undefined : 'anything';
  return column.mayHold ?? (options.dateFormat ? 'dates' : undefined);
}

/** All spellings of dates, best first. */
export function dateTypes(named: TextType | undefined): TextType[] {
  const sameOrder = LOCAL_DATES.filter((type) => type.convention && type.convention === named?.convention);
  return [...new Set([...ISO_TYPES, ...(named ? [named] : []), ...sameOrder, ...LOCAL_DATES])];
}

function firstGuess(column: SourceColumn, options: Reading, numbers: NumberStyle): Guess {
  const expected = options.expected && findField(options.expected, column.name);
  const format = options.dateFormat ?? (isTime(expected) ? expected?.format : undefined);
  const named = format ? dateTypeFor(format) : undefined;
  const isSettled = (chosen: TextType): boolean =>
    isTime({ name: '', ...chosen }) ? chosen.convention === named?.convention : numbers.isSettled(chosen);
  if (!column.mayHold) return { column, expected, candidates: [], isSettled };

  const plain = column.mayHold === 'dates' ? [] : [BLANK, TRUE_FALSE, ...numbers.types, ...YES_NO];
  const sample = [...new Set(column.sample)];
  let candidates = [...plain, ...dateTypes(named)].filter((type) => sample.every((value) => mayBe(type, value)));
  if (expected) {
    // A whole number fits any convention, but `1.234` must get the file's, so numbers keep their order.
    const fits = (type: TextType): boolean =>
      type !== BLANK && (type.type === expected.type || (kindOf(expected) === 'float' && type.type === 'DOUBLE'));
    const first = candidates.find((type) => type.convention);
    const stored = candidates.filter(
      (type) => fits(type) && (isTime(expected) || !type.convention || type.convention === first?.convention),
    );
    candidates = [...new Set([...stored, ...candidates])];
  } else if (YES_NO.includes(candidates[0]) && foldName(options.label?.() ?? '') === foldName(column.name)) {
    candidates = [];
  }
  return { column, expected, named, candidates, isSettled };
}

export function firstGuesses({ columns, delimiter }: Source, options: Reading): Guess[] {
  const samples = columns.flatMap(({ mayHold, sample }) => (mayHold === 'anything' && sample ? [sample] : []));
  const numbers = numberStyle(samples, { ...options, delimiter });
  return columns.map((column) => firstGuess(column, options, numbers));
}

/** How many different values the column must turn out to have for its type to stand. */
export function valuesNeeded({ column, expected, candidates: [chosen] }: Guess): number {
  if (!chosen || chosen === BLANK || (expected && kindOf(expected) === kindOf({ name: '', ...chosen }))) return 0;
  if (YES_NO.includes(chosen)) return 2;
  return column.sample?.every(isMissingWord) ? 1 : 0;
}

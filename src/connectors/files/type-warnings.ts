import { amountIn } from '../../base/amounts.js';
import { BraiseError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { foldName, kindOf, type FieldKind } from '../../data/field.js';
import type { Reading } from '../connector.js';
import { twinOf } from './date-types.js';
import { dateTypes, type Guess } from './guesses.js';
import { ANY_DOUBLE } from './number-types.js';
import type { Source } from './source.js';
import { TRUE_FALSE, YES_NO, isMissingWord, mayBe, trimmed, type TextType } from './text-types.js';

const NOUNS: Record<FieldKind, string> = {
  integer: 'numbers',
  float: 'numbers',
  boolean: 'yes or no',
  time: 'dates',
  text: 'text',
  vector: 'lists',
  other: 'nested values',
};
const WITH_UNIT = /^\s*(-?\p{Sc}\s*[-\d.,]+|[-\d.,]+\s*[%\p{Sc}])\s*$/u;
/** So many odd values are strays even in a table of a few rows. */
const FEW = 3;
/** Each warning may take a pass over the file, to find its line. */
const MAX_PLACES = 8;

/** ` on line 3`, or nothing where that is not known. */
async function placeOfValue({ placeOf }: Pick<Source, 'placeOf'>, column: string, value: string): Promise<string> {
  const place = await placeOf?.(column, value);
  return place ? ` ${place}` : '';
}

export async function quoteValue(source: Source, column: string, value: string): Promise<string> {
  return `"${shorten(value, 40)}"${await placeOfValue(source, column, value)}`;
}

export async function ambiguity(
  source: Source,
  { column }: Guess,
  chosen: TextType,
  rival: TextType,
  example: string,
): Promise<BraiseError> {
  const where = `in the column "${column.name}", as in ${example}${await placeOfValue(source, column.name, example)}`;
  return new BraiseError(
    chosen.convention === '.' || chosen.convention === ','
      ? `Decimals and thousands cannot be told apart ${where}. Name the decimal mark, with --set read.decimal=. or --set read.decimal=,`
      : `Day and month cannot be told apart ${where}. ` +
          `Say which it is, with --set dateFormat='${chosen.format}' or --set dateFormat='${rival.format}'.`,
  );
}

/** Were day and month swapped to suit the file, a row would be read one way alone and another way among others. */
export async function refuseSwappedDates(
  source: Source,
  { column, named, candidates: [chosen], misfit }: Guess,
): Promise<void> {
  const twin = chosen && twinOf(chosen);
  if (!named?.convention || !twin || twin.convention !== named.convention) return;
  const value = column.sample?.find((text) => !mayBe(twin, text)) ?? misfit ?? '';
  throw new BraiseError(
    `The column "${column.name}" should have its ${named.convention} (${named.format}), but holds ` +
      `${await quoteValue(source, column.name, value)}. ` +
      `Mend that value or, if all are ${chosen.convention}, give --set dateFormat='${chosen.format}'.`,
  );
}

/** The one of the types that most values may be, and the values that are not. */
function usualType(types: TextType[], values: string[]): { usual: TextType; odd: string[] } {
  const ranked = types.map((usual) => ({ usual, odd: values.filter((value) => !mayBe(usual, value)) }));
  return ranked.reduce((best, next) => (next.odd.length < best.odd.length ? next : best));
}

function remedyFor(value: string, { missing = [] }: Reading): string {
  if ((amountIn(value, '.') ?? amountIn(value, ','))?.unit) return 'If it is an amount, save it without its unit.';
  const words = [...missing, value];
  const isSayable = value.length <= 40 && !/[',\n]/.test(value) && value === value.trim();
  return `Mend that value${isSayable ? ` or, if it means a missing one, give --set read.missing='${words.join()}'` : ''}.`;
}

/** The value that keeps a column from being what it was in training, or what most of it is, and what that is. */
function strayIn({
  column: { sample = [] },
  expected,
  named,
  misfit,
}: Guess): { value: string; among: string } | undefined {
  const present = sample.filter((value) => !isMissingWord(value));
  if (expected) {
    const kind = kindOf(expected);
    const among = NOUNS[kind];
    const plain = kind === 'boolean' ? [TRUE_FALSE, ...YES_NO] : ANY_DOUBLE;
    const types = kind === 'time' ? dateTypes(named) : plain;
    return { value: usualType(types, present).odd.at(0) ?? misfit ?? sample.at(0) ?? '', among };
  }
  if (present.filter((value) => /\d/.test(value)).length * 2 < present.length) return undefined;
  const { usual, odd } = usualType([...ANY_DOUBLE, ...dateTypes(named)], present);
  const value = odd.at(0) ?? misfit;
  const isFew = odd.length * 10 < present.length || (odd.length <= FEW && odd.length * 2 <= present.length);
  // Digits that are no number, such as 00123, mark a column of IDs.
  if (value === undefined || !isFew || /^\+?\d+$/.test(value)) return undefined;
  return { value, among: ANY_DOUBLE.includes(usual) ? 'numbers' : 'dates' };
}

/**
 * Says where a column stayed text although it looks otherwise, or holds a word that elsewhere means a missing value.
 * Gives an error for each column that had another type in training.
 */
export async function warnOfTypes(source: Source, guesses: Guess[], options: Reading): Promise<Map<string, string>> {
  const words = new Set(
    guesses.flatMap(({ column, candidates }) =>
      candidates.length > 0 && column.sample ? column.sample.filter(isMissingWord).map(trimmed) : [],
    ),
  );
  words.delete('');
  const changed = new Map<string, string>();
  let places = 0;
  for (const guess of guesses.filter(({ candidates, column }) => candidates.length === 0 && column.mayHold)) {
    const { name, mayHold, sample = [] } = guess.column;
    const present = sample.filter((value) => !isMissingWord(value));
    const stray = strayIn(guess);
    const word = sample.find((value) => words.has(value));
    if (stray && (mayHold === 'anything' || stray.among === 'dates')) {
      const value = `"${shorten(stray.value, 40)}"`;
      const place = places++ < MAX_PLACES ? await placeOfValue(source, name, stray.value) : '';
      const cause = guess.expected
        ? `held ${stray.among} in training, but holds ${value}${place}`
        : `is read as text, because it holds ${value} among its ${stray.among}${place && `,${place}`}`;
      const message = `The column "${name}" ${cause}. ${remedyFor(stray.value, options)}`;
      if (guess.expected) changed.set(name, message);
      options.warn?.(message);
    } else if (mayHold !== 'anything') continue;
    else if (present.length > 0 && present.every((value) => WITH_UNIT.test(value)))
      options.warn?.(
        `The column "${name}" is read as text, because its numbers have a unit, as in "${shorten(present[0], 40)}". A model without a recipe learns from them as numbers.`,
      );
    else if (word)
      options.warn?.(
        `"${word}" is kept as text in the column "${name}". If it means a missing value there, give --set read.missing='${word}'.`,
      );
  }
  for (const {
    column,
    expected,
    candidates: [chosen],
  } of guesses) {
    const [was, is] = [expected, chosen && { name: '', ...chosen }].map((field) => field && NOUNS[kindOf(field)]);
    if (was && was !== 'text' && options.text?.some((name) => foldName(name) === foldName(column.name)))
      changed.set(
        column.name,
        `The model learned from "${column.name}" as ${was}. Leave it out of read.text, or train again with that setting.`,
      );
    const value = column.sample?.find((text) => !isMissingWord(text));
    if (!was || !is || !value || (was === 'dates') === (is === 'dates')) continue;
    const message = `The column "${column.name}" held ${was} in training, but holds ${is}, such as ${await quoteValue(source, column.name, value)}.`;
    changed.set(column.name, `${message} Format it as ${was}, and save the file again.`);
  }
  return changed;
}

import { BraiseError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { kindOf } from '../../data/field.js';
import { ISO_TYPES, LOCAL_DATES } from './date-types.js';
import type { Guess } from './guesses.js';
import { PLAIN_DOUBLE } from './number-types.js';
import { isMissingWord, mayBe, trimmed, type TextType } from './text-types.js';

const WITH_UNIT = /^\s*(-?\p{Sc}\s*[-\d.,]+|[-\d.,]+\s*[%\p{Sc}])\s*$/u;

export function ambiguity({ column }: Guess, chosen: TextType, rival: TextType, example: string): BraiseError {
  return new BraiseError(
    chosen.convention === '.' || chosen.convention === ','
      ? `Decimals and thousands cannot be told apart in the column "${column.name}", as in ${example}. ` +
          'Name the decimal mark, with --set read.decimal=. or --set read.decimal=,'
      : `Day and month cannot be told apart in the column "${column.name}", as in ${example}. ` +
          `Say which it is, with --set dateFormat='${chosen.format}' or --set dateFormat='${rival.format}'.`,
  );
}

/** Were day and month swapped to suit the file, a row would be read one way alone and another way among others. */
export function refuseSwappedDates({ column, named, candidates: [chosen], misfit }: Guess): void {
  const swapped = chosen?.format?.replace(/^(%[dm])(.)(%[dm])/, '$3$2$1');
  const twin = LOCAL_DATES.find(({ format }) => format === swapped);
  if (!named?.convention || !twin || twin === chosen || twin.convention !== named.convention) return;
  throw new BraiseError(
    `The column "${column.name}" should have its ${named.convention} (${named.format}), but holds ` +
      `${column.sample?.find((value) => !mayBe(twin, value)) ?? misfit}. ` +
      `Mend that value or, if all are ${chosen.convention}, give --set dateFormat='${chosen.format}'.`,
  );
}

/** Says where a column stayed text although it looks otherwise, or holds a word that elsewhere means a missing value. */
export function typeWarnings(guesses: Guess[]): string[] {
  const words = new Set(
    guesses.flatMap(({ column, candidates }) =>
      candidates.length > 0 ? column.sample!.filter(isMissingWord).map(trimmed) : [],
    ),
  );
  words.delete('');
  return guesses.flatMap(({ column: { name, mayHold, sample = [] }, candidates, expected, misfit }) => {
    if (candidates.length > 0 || mayHold !== 'anything') return [];
    const present = sample.filter((value) => !isMissingWord(value));
    const middle = present.at(present.length / 2) ?? '';
    const usual =
      /^ *[-+.]?\d/.test(middle) && [PLAIN_DOUBLE, ...ISO_TYPES, ...LOCAL_DATES].find((type) => mayBe(type, middle));
    const odd = usual
      ? present.filter((value) => !mayBe(usual, value) && !(usual.format && /^ *\d/.test(value)))
      : present;
    const example = shorten(odd.at(0) ?? misfit ?? sample.at(0) ?? '', 40);
    if (expected && kindOf(expected) !== 'text')
      return `The column "${name}" was ${expected.type} in training, but is text here, as in "${example}".`;
    if (odd.length * 10 < present.length && !/^\+?\d+$/.test(example))
      return `The column "${name}" is read as text, because it holds "${example}" among its ${usual === PLAIN_DOUBLE ? 'numbers' : 'dates'}.`;
    if (present.length > 0 && present.every((value) => WITH_UNIT.test(value)))
      return `The column "${name}" is read as text, because its numbers have a unit, as in "${example}".`;
    const word = sample.find((value) => words.has(value));
    return word
      ? `"${word}" is kept as text in the column "${name}". If it means a missing value there, give --set read.missing='${word}'.`
      : [];
  });
}

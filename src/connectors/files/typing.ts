import { BraiseError, messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import type { ReadOptions } from '../../data/session.js';
import { quoteName } from '../../data/sql.js';
import { BLANK, TEXT_TYPES, convertText, formatted, isMissing, mayBe, type TextType } from './text-types.js';

const REFUTED = 'a value does not fit the type guessed for its column';

export interface TypingOptions extends ReadOptions {
  /** The columns that a model was trained on. Their types and date formats win wherever the values allow. */
  expected?: Field[];
}

export interface UntypedColumn extends Field {
  /** Some of its values, where it is text that may stand for something else. */
  sample?: string[];
}

interface Guess {
  column: UntypedColumn;
  /** The types that no value seen so far refutes, best first. With none left, the column is text. */
  candidates: TextType[];
  /** The type that the options name, which needs no telling apart from others. */
  named?: TextType;
}

function firstGuess(column: UntypedColumn, options: TypingOptions, allowed: TextType[]): Guess {
  const expected = findField(options.expected ?? [], column.name);
  if (!column.sample || (expected && kindOf(expected) === 'text')) return { column, candidates: [] };
  const format = options.dateFormat ?? expected?.format;
  const named = format ? (allowed.find((type) => type.format === format) ?? formatted(format)) : undefined;
  const stored = expected?.format ? named : allowed.find((type) => type !== BLANK && type.type === expected?.type);
  const [plain, dates] = [allowed.filter((type) => !type.format), allowed.filter((type) => type.format)];
  const ranked = new Set([stored, ...plain, named, ...dates].filter((type) => type !== undefined));
  const { sample } = column;
  return { column, named, candidates: [...ranked].filter((type) => sample.every((value) => mayBe(type, value))) };
}

/** SQL for the least value of a column that is not of the type. */
function counterexample(name: string, type: TextType): string {
  const column = quoteName(name);
  return `min(case when ${convertText(type, column)} is null and not ${isMissing(column)} then ${column} end)`;
}

async function refute(database: Database, query: string, guesses: Guess[]): Promise<void> {
  const open = guesses.filter(({ candidates }) => candidates.length > 0);
  const checks = open.map(({ column, candidates }) => counterexample(column.name, candidates[0]));
  const [values] = await database.textRows(`select ${checks.join(', ')} from (${query})`);
  open.forEach((guess, i) => {
    const value = values[i];
    if (value !== null) guess.candidates = guess.candidates.slice(1).filter((type) => mayBe(type, value));
  });
}

async function refuseAmbiguousDates(
  database: Database,
  query: string,
  { column, candidates, named }: Guess,
): Promise<void> {
  const [chosen, rival] = candidates;
  if (!chosen?.format || !rival?.format || chosen === named) return;
  const name = quoteName(column.name);
  const differing = `min(case when ${convertText(chosen, name)} <> ${convertText(rival, name)} then ${name} end)`;
  const [[against, example]] = await database.textRows(
    `select ${counterexample(column.name, rival)}, ${differing} from (${query})`,
  );
  if (against !== null || example === null) return;
  throw new BraiseError(
    `Day and month cannot be told apart in the column "${column.name}", as in ${example}. ` +
      `Say which it is, with --set dateFormat='${chosen.format}' or --set dateFormat='${rival.format}'.`,
  );
}

/**
 * Gives text columns their types, and writes the table out. Types are guessed from a sample and checked on every value
 * while writing, so a file whose sample is typical is parsed once, and no file is misread.
 */
export async function persistTyped(
  database: Database,
  query: string,
  columns: UntypedColumn[],
  options: TypingOptions,
  allowed = TEXT_TYPES,
): Promise<Layout> {
  const guesses = columns.map((column) => firstGuess(column, options, allowed));
  for (;;) {
    const fields = guesses.map(({ column: { name, type }, candidates: [chosen] }): Field =>
      chosen ? { name, type: chosen.type, format: chosen.format } : { name, type },
    );
    const selection = guesses.map(({ column, candidates: [chosen] }) => {
      const name = quoteName(column.name);
      if (!chosen) return name;
      return `coalesce(${convertText(chosen, name)}, case when not ${isMissing(name)} then error('${REFUTED}') end) as ${name}`;
    });
    try {
      const layout = await persistWhole(database, { query: `select ${selection.join(', ')} from (${query})`, fields });
      for (const guess of guesses) await refuseAmbiguousDates(database, query, guess);
      return layout;
    } catch (error) {
      if (!messageOf(error).endsWith(REFUTED)) throw error;
      await refute(database, query, guesses);
    }
  }
}

import { messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { requireFields, type Field } from '../../data/field.js';
import { scanLayout, type Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { mapByType } from './column-map.js';
import { firstGuesses, mayHold, valuesNeeded, type Guess } from './guesses.js';
import { SAMPLE_ROWS, type Source } from './source.js';
import { BLANK, convertText, isMissing, mayBe, type TextType } from './text-types.js';
import { ambiguity, refuseSwappedDates, typeWarnings } from './type-warnings.js';

const REFUTED = 'a value does not fit the type guessed for its column';
const OPPOSITE = { '.': ',', ',': '.', 'month first': 'day first', 'day first': 'month first' };

/** Applies the options `text` and `missing`. */
function withOptions(source: Source, options: Reading): Source {
  const { missing = [] } = options;
  const texts = requireFields(source.columns, options.text ?? [], 'The option read.text');
  const columns = source.columns.map((column) => ({
    ...column,
    type: texts.includes(column) ? 'VARCHAR' : column.type,
    mayHold: mayHold(column, options),
    sample: column.sample?.filter((value) => !missing.includes(value)),
  }));
  if (missing.length + texts.length === 0) return { ...source, columns };
  const selection = columns.map(({ name, type }) => {
    const column = quoteName(name);
    if (type !== 'VARCHAR') return column;
    return `${missing.reduce((text, word) => `nullif(${text}, ${quoteText(word)})`, `${column}::VARCHAR`)} as ${column}`;
  });
  return { ...source, columns, query: `select ${selection.join(', ')} from (${source.query})` };
}

async function fillSamples(database: Database, { query, columns }: Source): Promise<void> {
  const lacking = columns.filter((column) => column.mayHold && !column.sample);
  if (lacking.length === 0) return;
  const selection = lacking.map(({ name }) => quoteName(name));
  const rows = await database.textRows(`select ${selection.join(', ')} from (${query}) limit ${SAMPLE_ROWS}`);
  lacking.forEach((column, i) => (column.sample = rows.flatMap((row) => row[i] ?? [])));
}

/** SQL for a column's text where that is not of the type. */
function misfit(type: TextType, column: string): string {
  return `case when ${convertText(type, column)} is null and not ${isMissing(type, column)} then ${column} end`;
}

const bestTypes = (guesses: Guess[]) =>
  guesses.map(({ column, candidates }) => ({ name: column.name, type: candidates.at(0) }));

/** Drops each best candidate that some value refutes, until all hold. */
async function refute(database: Database, query: string, guesses: Guess[]): Promise<void> {
  for (let open = guesses; (open = open.filter(({ candidates }) => candidates.length > 0)).length > 0;) {
    const [values] = await database.textRows(
      `select min(columns(*)) from (${mapByType(query, bestTypes(open), misfit)})`,
    );
    open = open.filter((guess, i) => {
      const value = values[i];
      if (value === null) return false;
      guess.misfit = value;
      guess.candidates = guess.candidates.slice(1).filter((type) => mayBe(type, value));
      return true;
    });
  }
}

/** Makes text of each column whose values are too few to bear its type out, and says whether there was any. */
async function dropUnproven(database: Database, layout: Layout, guesses: Guess[]): Promise<boolean> {
  const open = guesses.filter((guess) => valuesNeeded(guess) > 0);
  if (open.length === 0) return false;
  const counts = open
    .map(({ column }) => quoteName(column.name))
    .map((name) => `coalesce(1 + (min(${name}) < max(${name}))::INT, 0)::VARCHAR`);
  const [found] = await database.textRows(`select ${counts.join(', ')} from (${scanLayout(layout)})`);
  const unproven = open.filter((guess, i) => Number(found[i]) < valuesNeeded(guess));
  for (const guess of unproven) guess.candidates = [];
  return unproven.length > 0;
}

/** Refuses a column all of whose values fit two conventions, under which they differ. */
async function refuseAmbiguity(database: Database, query: string, guess: Guess): Promise<void> {
  const [chosen, ...others] = guess.candidates;
  if (!chosen?.convention || guess.isSettled(chosen)) return;
  const { name } = guess.column;
  const column = quoteName(name);
  for (const rival of others.filter(({ convention }) => convention === OPPOSITE[chosen.convention!])) {
    const differing = `min(case when ${convertText(chosen, column)} <> ${convertText(rival, column)} then ${column} end)`;
    const [[against, example]] = await database.textRows(
      `select min(${misfit(rival, column)}), ${differing} from (${query})`,
    );
    if (against === null && example !== null) throw ambiguity(guess, chosen, rival, example);
  }
}

function writeAsGuessed(database: Database, query: string, guesses: Guess[]): Promise<Layout> {
  const fields = guesses.map(({ column: { name, type }, candidates: [chosen] }): Field =>
    chosen ? { name, type: chosen.type, format: chosen.format } : { name, type },
  );
  const checked = (type: TextType, column: string): string =>
    `coalesce(${convertText(type, column)}, case when not ${isMissing(type, column)} then error('${REFUTED}') end)`;
  return persistWhole(database, { query: mapByType(query, bestTypes(guesses), checked), fields });
}

/**
 * Gives text columns their types, and writes the table out. Types are guessed from a sample and checked on every value
 * while writing, so a file whose sample is typical is parsed once, and no file is misread.
 */
export async function persistTyped(database: Database, given: Source, options: Reading): Promise<Layout> {
  const source = withOptions(given, options);
  const { query } = source;
  await fillSamples(database, source);
  const guesses = firstGuesses(source, options);
  let layout: Layout | undefined;
  while (!layout || (await dropUnproven(database, layout, guesses))) {
    layout = await writeAsGuessed(database, query, guesses).catch(async (error: unknown) => {
      if (!messageOf(error).endsWith(REFUTED)) throw error;
      await refute(database, query, guesses);
      return undefined;
    });
  }
  for (const guess of guesses) {
    refuseSwappedDates(guess);
    await refuseAmbiguity(database, query, guess);
  }
  for (const warning of typeWarnings(guesses)) options.warn?.(warning);
  const isFiller = ({ column, candidates }: Guess): boolean => Boolean(column.unnamed) && candidates[0] === BLANK;
  return { ...layout, columns: layout.columns.filter((_, i) => !isFiller(guesses[i])) };
}

import { messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { namesOf, requireFields, type Field } from '../../data/field.js';
import { scanLayout, type Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { formatAsTyped } from '../../data/truth-words.js';
import type { Reading } from '../connector.js';
import { blankBadDates } from './bad-dates.js';
import { zoneOfTimes } from './clock-zone.js';
import { mapByType } from './column-map.js';
import type { PieceWriter, Written } from './cut-table.js';
import { isEngineError } from './engine-errors.js';
import { firstGuesses, mayHold, valuesNeeded, type Guess } from './guesses.js';
import { isSpelling, spellingName, withoutBlankSpellings } from './original.js';
import { FILE_COLUMN, SAMPLE_ROWS, type Source, type SourceColumn } from './source.js';
import { BLANK, convertText, isMissing, mayBe, type TextType } from './text-types.js';
import { findTotals, withoutHeadings, withoutRows } from './totals.js';
import { ambiguity, refuseSwappedDates, warnOfTypes } from './type-warnings.js';
import { doubtYearLast } from './year-first.js';

const REFUTED = 'a value does not fit the type guessed for its column';
const OPPOSITE = { '.': ',', ',': '.', 'month first': 'day first', 'day first': 'month first' };

/** Applies the options `text` and `missing`, beside a copy of the text that is to be kept as typed. */
function withOptions(source: Source, options: Reading): Source {
  const { missing = [] } = options;
  const texts = requireFields(source.columns, options.text ?? [], 'The option read.text');
  const columns = source.columns.map((column): SourceColumn => ({
    ...column,
    type: texts.includes(column) ? 'VARCHAR' : column.type,
    mayHold: mayHold(column, options),
    sample: column.sample?.filter((value) => !missing.includes(value)),
  }));
  const mayChange = (column: SourceColumn): boolean =>
    column.type === 'VARCHAR' && (!!column.mayHold || missing.length > 0 || column.textIn === 'cells');
  const copied = options.keepOriginal ? columns.filter(mayChange) : [];
  if (missing.length + texts.length + copied.length === 0) return { ...source, columns };
  const selection = columns.map(({ name, type }) => {
    const column = quoteName(name);
    if (type !== 'VARCHAR') return column;
    return `${missing.reduce((text, word) => `nullif(${text}, ${quoteText(word)})`, `${column}::VARCHAR`)} as ${column}`;
  });
  const copies = copied.map(({ name }) => `${quoteName(name)}::VARCHAR as ${quoteName(spellingName(name))}`);
  const spellings = copied.map(({ name, textIn = 'csv' }) => ({
    name: spellingName(name),
    type: 'VARCHAR',
    format: textIn,
  }));
  const query = `select ${[...selection, ...copies].join(', ')} from (${source.query})`;
  return { ...source, columns: [...columns, ...spellings], query };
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
async function refuseAmbiguity(database: Database, source: Source, guess: Guess): Promise<void> {
  const [chosen, ...others] = guess.candidates;
  if (!chosen?.convention || guess.isSettled(chosen)) return;
  const { name } = guess.column;
  const column = quoteName(name);
  const opposite = OPPOSITE[chosen.convention];
  for (const rival of others.filter(({ convention }) => convention === opposite)) {
    const differing = `min(case when ${convertText(chosen, column)} <> ${convertText(rival, column)} then ${column} end)`;
    const [[against, example]] = await database.textRows(
      `select min(${misfit(rival, column)}), ${differing} from (${source.query})`,
    );
    if (against === null && example !== null) throw await ambiguity(source, guess, chosen, rival, example);
  }
}

/** The number of a row's file, and columns that have neither a name nor a value. */
function hiddenColumns(guesses: Guess[]): Set<string> {
  const fillers = guesses.filter(({ column, candidates }) => column.unnamed && candidates[0] === BLANK);
  return new Set([FILE_COLUMN, ...fillers.flatMap(({ column: { name } }) => [name, spellingName(name)])]);
}

async function writeAsGuessed(
  database: Database,
  query: string,
  all: Guess[],
  { missing = [], keepsOnlyKeys }: Reading,
  inPieces?: PieceWriter,
): Promise<Written> {
  const changing = all.filter(({ candidates, column }) =>
    keepsOnlyKeys
      ? candidates.at(0)?.type === 'DOUBLE'
      : candidates.length > 0 || missing.length > 0 || column.textIn === 'cells',
  );
  const spelled = new Map(changing.map(({ column: { name } }) => [spellingName(name), name]));
  const guesses = all.filter(({ column }) => !isSpelling(column) || spelled.has(column.name));
  const fields = guesses.map(({ column, candidates: [chosen] }): Field => {
    const { name, type, format } = column;
    if (chosen) return { name, type: chosen.type, format: formatAsTyped(chosen, column.sample) };
    return isSpelling(column) ? { name, type, format } : { name, type };
  });
  const checked = (type: TextType, column: string): string =>
    `coalesce(${convertText(type, column)}, case when not ${isMissing(type, column)} then error('${REFUTED}') end)`;
  const typed = mapByType(query, bestTypes(guesses), checked);
  const selection = fields.map(({ name }) => {
    const column = quoteName(name);
    const typedName = spelled.get(name);
    return typedName === undefined ? column : `nullif(${column}, ${quoteName(typedName)}::VARCHAR) as ${column}`;
  });
  const relation = {
    query: fields.some(isSpelling) ? `select ${selection.join(', ')} from (${typed})` : typed,
    fields,
  };
  const hidden = hiddenColumns(guesses);
  const shown = namesOf(fields.filter((field) => !isSpelling(field) && !hidden.has(field.name)));
  // Only the whole file tells what is wrong with it, and on which line, or that it was cut in the wrong place.
  const written = await inPieces?.(relation, shown).catch((error: unknown) => {
    if (!isEngineError(error) || messageOf(error).endsWith(REFUTED)) throw error;
    return undefined;
  });
  return written ?? persistWhole(database, relation);
}

interface Typed {
  source: Source;
  guesses: Guess[];
  layout: Written;
}

/** Types are guessed from a sample and checked on every value while writing, so a file whose sample is typical is parsed once. */
async function writeTyped(
  database: Database,
  source: Source,
  options: Reading,
  inPieces?: PieceWriter,
): Promise<Typed> {
  await fillSamples(database, source);
  const guesses = firstGuesses(source, options);
  let layout: Layout | undefined;
  while (!layout || (await dropUnproven(database, layout, guesses))) {
    layout = await writeAsGuessed(database, source.query, guesses, options, inPieces).catch(async (error: unknown) => {
      if (!messageOf(error).endsWith(REFUTED)) throw error;
      await refute(database, source.query, guesses);
      return undefined;
    });
  }
  return { source, guesses, layout };
}

/** Leaves totals out. Where every row must stay, it only keeps their words from costing a column its type. */
async function settleTotals(database: Database, typed: Typed, options: Reading): Promise<Typed> {
  const { source, layout } = typed;
  const totals = await findTotals(database, source, layout, options);
  if (totals.length === 0) return typed;
  const others = await writeTyped(database, withoutRows(source, totals), options);
  if (!options.keepsAllRows) return others;
  const spoiled = others.guesses.filter(
    ({ candidates }, i) => candidates.length > 0 && typed.guesses[i].candidates.length === 0,
  );
  return spoiled.length > 0 ? writeTyped(database, withoutHeadings(source, totals, spoiled), options) : typed;
}

/** Gives text columns their types, and writes the table out. No value is misread: a doubt is an error or a warning. */
export async function persistTyped(
  database: Database,
  given: Source,
  options: Reading,
  inPieces?: PieceWriter,
): Promise<Layout> {
  let typed = await writeTyped(database, withOptions(given, options), options, inPieces);
  if (!options.keepTotals) typed = await settleTotals(database, typed, options);
  const mended = options.blankBadDates
    ? await blankBadDates(database, typed.source, typed.guesses, options)
    : undefined;
  if (mended) typed = await writeTyped(database, mended, options);

  const { source, guesses, layout } = typed;
  for (const guess of guesses) {
    await refuseSwappedDates(source, guess);
    await refuseAmbiguity(database, source, guess);
    await doubtYearLast(source, guess, options);
  }
  const strays = await warnOfTypes(source, guesses, options);
  const hidden = hiddenColumns(guesses);
  const shown = {
    rows: layout.rows,
    groups: layout.groups,
    columns: layout.columns.filter(({ name }) => !hidden.has(name)),
  };
  const original = await withoutBlankSpellings(database, shown);
  if (original) options.keepOriginal?.(original);
  const local = await zoneOfTimes(database, source, guesses, options);
  const columns = shown.columns
    .filter((column) => !isSpelling(column))
    .map((column) => (column.name === local?.column ? { ...column, zone: local.zone } : column))
    .map((column) => (strays.has(column.name) ? { ...column, stray: strays.get(column.name) } : column));
  return { ...shown, columns };
}

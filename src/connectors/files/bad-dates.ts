import { plural } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { kindOf } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { twinOf } from './date-types.js';
import { dateTypes, type Guess } from './guesses.js';
import type { Source } from './source.js';
import { convertText, isMissing, isMissingWord, mayBe, type TextType } from './text-types.js';
import { quoteValue } from './type-warnings.js';

/** Counting takes a pass over the file, with a parser for each. */
const MAX_TRIED = 6;

/** A tenth of the values, or one. */
const areFew = (bad: number, all: number): boolean => bad <= Math.max(1, all / 10);

/** The spellings that much of the column's sample has, best first. */
function likelyTypes({ column, named, expected }: Guess): TextType[] {
  const present = (column.sample ?? []).filter((value) => !isMissingWord(value));
  if (expected ? kindOf(expected) !== 'time' : present.filter((value) => /\d/.test(value)).length < 3) return [];
  const ranked = dateTypes(named).map((type) => ({
    type,
    fitting: present.filter((value) => mayBe(type, value)).length,
  }));
  const likely = ranked.filter(({ fitting }) => fitting >= present.length / 2 || (expected && present.length === 1));
  return likely
    .sort((a, b) => b.fitting - a.fitting)
    .slice(0, MAX_TRIED)
    .map(({ type }) => type);
}

interface BadCells {
  type: TextType;
  count: number;
  example: string;
}

async function findBadCells(database: Database, query: string, guess: Guess): Promise<BadCells | undefined> {
  const types = likelyTypes(guess);
  if (types.length === 0) return undefined;
  const column = quoteName(guess.column.name);
  const present = `(select ${column} from (${query}) where not ${isMissing(types[0], column)})`;
  const isBad = (type: TextType): string => `${convertText(type, column)} is null`;
  const [[all, ...counts]] = await database.textRows(
    `select count(*)::VARCHAR, ${types.map((type) => `count_if(${isBad(type)})::VARCHAR`).join(', ')} from ${present}`,
  );
  const count = Math.min(...counts.map(Number));
  if (count === 0 || !areFew(count, Number(all))) return undefined;
  const type = types[counts.map(Number).indexOf(count)];

  // Dates with day and month the other way round are not stray: they show that others are misread.
  const rival = twinOf(type);
  const [[example, rivals]] = await database.textRows(
    `select min(${column}), count(${rival ? convertText(rival, column) : 'null'})::VARCHAR from ${present} where ${isBad(type)}`,
  );
  return Number(rivals) > 0 || example === null ? undefined : { type, count, example };
}

/** The source with blanks for the few cells that keep a column from being dates, or undefined if there are none. */
export async function blankBadDates(
  database: Database,
  source: Source,
  guesses: Guess[],
  { warn }: Reading,
): Promise<Source | undefined> {
  const mended = new Map<string, string>();
  for (const guess of guesses.filter(({ column, candidates }) => column.mayHold && candidates.length === 0)) {
    const bad = await findBadCells(database, source.query, guess);
    if (!bad) continue;
    const { name } = guess.column;
    const column = quoteName(name);
    mended.set(name, `case when ${convertText(bad.type, column)} is not null then ${column} end as ${column}`);
    const others = bad.count > 1 ? `, and ${plural(bad.count - 1, 'other such value')}` : '';
    warn?.(
      `The dates in the column "${name}" include ${await quoteValue(source, name, bad.example)}${others}. ` +
        'What is not a date counts as blank. Mend it if the date is known.',
    );
  }
  if (mended.size === 0) return undefined;
  return {
    ...source,
    query: `select * replace (${[...mended.values()].join(', ')}) from (${source.query})`,
    columns: source.columns.map((column) => (mended.has(column.name) ? { ...column, sample: undefined } : column)),
  };
}

import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import { quoteName, quotePath, quoteText } from '../../data/sql.js';
import { BLANK, TEXT_TYPES } from './text-types.js';
import { persistTyped, type TypingOptions } from './typing.js';

const SAMPLE_ROWS = 500;
/** JSON has types of its own for numbers and booleans, so its text can only stand for a date. */
const DATE_TYPES = [BLANK, ...TEXT_TYPES.filter(({ type }) => /^(DATE|TIMESTAMP)/.test(type))];

/** DuckDB guesses dates from text, day and month included; those guesses are taken back. */
function withoutGuesses(type: string): string {
  return type.replace(/"[^"]*"(?= )|\b(DATE|TIME|TIMESTAMP|TIMESTAMP WITH TIME ZONE|UUID)(?=$|[,)[])/g, (match) =>
    match.startsWith('"') ? match : 'VARCHAR',
  );
}

export async function readJson(database: Database, path: string, options: TypingOptions): Promise<Layout> {
  const source = `${quotePath(path)}, records = true, hive_partitioning = false`;
  const guessed = await database.describe(
    `select * from read_json(${source}, sample_size = -1, map_inference_threshold = -1, field_appearance_threshold = 0)`,
  );
  // A column of mixed values, or of nulls alone, comes as JSON.
  const fields = guessed.map(({ name, type }) => ({ name, type: type === 'JSON' ? 'VARCHAR' : withoutGuesses(type) }));
  const types = fields.map(({ name, type }) => `${quoteText(name)}: ${quoteText(type)}`);
  const query = `select * from read_json(${source}, format = 'auto', columns = {${types.join(', ')}})`;
  const texts = fields.map(({ name, type }) => (type === 'VARCHAR' ? quoteName(name) : 'null::VARCHAR'));
  const rows = await database.textRows(`select ${texts.join(', ')} from (${query}) limit ${SAMPLE_ROWS}`);
  const columns = fields.map((field, i) => ({
    ...field,
    sample: field.type === 'VARCHAR' ? rows.flatMap((row) => row[i] ?? []) : undefined,
  }));
  return persistTyped(database, query, columns, options, DATE_TYPES);
}

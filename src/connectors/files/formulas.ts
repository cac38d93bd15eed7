// CSV has no way to mark text, so a spreadsheet runs whatever looks like a formula. A leading ' keeps it from that.
import type { Database } from '../../data/database.js';
import type { Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';

// Both DuckDB and JavaScript read these patterns.
const STARTS_FORMULA = String.raw`^\s*[=+\-@]`;
const SIGN_ALONE = String.raw`-+|[=+@]`;
const AMOUNT = String.raw`[+-]\s?\p{Sc}?[\d.,:'’\p{Z}]+([eE][+-]?\d+)?\s?[%°/²³\p{Sc}\p{L}]{0,5}|[+-][Ii]nf(inity)?`;
const PHONE_NUMBER = String.raw`\+([\p{Z}()./-]*\d){7,15}\)?(,? ?(x|ext\.?) ?\d+)?`;
const HARMLESS = String.raw`^\s*(${SIGN_ALONE}|${AMOUNT}|${PHONE_NUMBER})\s*$`;

function markedName(name: string): string {
  return new RegExp(STARTS_FORMULA).test(name) && !new RegExp(HARMLESS, 'u').test(name) ? `'${name}` : name;
}

function markedValue({ name, type }: Field): string {
  if (!/^(VARCHAR|BLOB|(ENUM|UNION)\(.*\))$/s.test(type)) return quoteName(name);
  const text = `${quoteName(name)}::VARCHAR`;
  const matches = (pattern: string): string => `regexp_matches(${text}, ${quoteText(pattern)})`;
  // All that can begin a formula sorts before the letters, which spares most text the patterns.
  return `if(${text} < 'A' and ${matches(STARTS_FORMULA)} and not ${matches(HARMLESS)}, '''' || ${text}, ${text})`;
}

/** The query's rows and header, with each formula marked as text. What is marked already is no formula. */
export async function markFormulas(database: Database, query: string): Promise<string> {
  const fields = await database.describe(query);
  const selection = fields.map((field) => `${markedValue(field)} as ${quoteName(markedName(field.name))}`);
  return `select ${selection.join(', ')} from (${query})`;
}

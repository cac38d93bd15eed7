// CSV has no way to mark text, so a spreadsheet runs whatever looks like a formula.
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { kindOf, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Writing } from '../connector.js';

/** What a spreadsheet would run, or show as a number. */
const FORMULA = String.raw`^(\s*[=+\-@]|[\t\r])`;
/** What it would run: not a sign alone, and not a signed amount. */
const STARTS_FORMULA = String.raw`^\s*[=+\-@]`;
const HARMLESS = String.raw`^\s*(-+|[=+@]|[+-]\s?\p{Sc}?\s?[\d.,' ]+([eE][+-]?\d+)?\s?[%°\p{Sc}\p{L}]{0,4}|[+-][Ii]nf(inity)?)\s*$`;

function runs(text: string): string {
  return `(regexp_matches(${text}, ${quoteText(STARTS_FORMULA)}) and not regexp_matches(${text}, ${quoteText(HARMLESS)}))`;
}

/** A number that is written as it was typed keeps its sign. */
function defused(field: Field, respelled: string[]): string {
  const column = quoteName(field.name);
  const name = quoteName(field.name.replace(new RegExp(FORMULA), "'$1"));
  if (kindOf(field) !== 'text') return `${column} as ${name}`;
  const marked = `regexp_replace(${column}::VARCHAR, ${quoteText(FORMULA)}, '''\\1')`;
  return `${respelled.includes(field.name) ? `if(${runs(column)}, ${marked}, ${column})` : marked} as ${name}`;
}

async function findFormula(database: Database, query: string, fields: Field[]): Promise<string | undefined> {
  const heading = fields.find(
    ({ name }) => new RegExp(STARTS_FORMULA).test(name) && !new RegExp(HARMLESS, 'u').test(name),
  );
  if (heading) return `The header holds "${shorten(heading.name, 40)}"`;
  const texts = fields.filter((field) => kindOf(field) === 'text');
  if (texts.length === 0) return undefined;
  const selection = texts.map(({ name }, i) => `${quoteName(name)}::VARCHAR as c${i}`).join(', ');
  // All that can begin a formula sorts before the letters, which spares most text the patterns.
  const [found] = await database.textRows(
    `select min(case when columns(*) < 'A' and ${runs('columns(*)')} then columns(*) end) from (select ${selection} from (${query}))`,
  );
  const first = found.findIndex((text) => text !== null);
  return first < 0 ? undefined : `The column "${texts[first].name}" holds "${shorten(found[first]!, 40)}"`;
}

/** The rows to write as CSV: with formulas marked as text, or else as they are, with a warning. */
export async function guardFormulas(database: Database, query: string, options: Writing): Promise<string> {
  const { spreadsheetSafe, respelled = [], warn } = options;
  const fields = await database.describe(query);
  if (spreadsheetSafe) return `select ${fields.map((field) => defused(field, respelled)).join(', ')} from (${query})`;
  const found = warn && (await findFormula(database, query, fields));
  if (found)
    warn(
      `${found}, which a spreadsheet would run as a formula. If people will open the file in one, give --set write.spreadsheetSafe=true.`,
    );
  return query;
}

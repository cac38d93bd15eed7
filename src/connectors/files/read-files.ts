import { statSync } from 'node:fs';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { BraiseError } from '../../base/errors.js';
import { listNames, shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, namesOf } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { pieceWriter } from './cut-table.js';
import { engineWords, isEngineError } from './engine-errors.js';
import type { FileSet } from './file-set.js';
import { formatOf } from './formats.js';
import { checkColumnCount, checkNesting } from './limits.js';
import { FILE_COLUMN, columnNames, inRow, rowWith, type Source, type SourceColumn } from './source.js';
import { flattenTenant } from './tenant.js';
import { persistTyped } from './typing.js';

const LARGE_BYTES = 256e6;

/** Names a file, or the dataset, in whatever goes wrong while reading it. */
async function about<T>(shown: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof BraiseError)) throw error;
    const cause = isEngineError(error)
      ? `It is damaged, or not in the format that its name says (${engineWords(error.message)}). Fetch or save it again.`
      : error.message;
    throw new BraiseError(`Cannot read ${shown}. ${shorten(cause, 600)}`);
  }
}

function withTidyNames(source: Source): Source {
  const names = columnNames(namesOf(source.columns));
  for (const { name, type } of source.columns) checkNesting(name, type);
  if (source.columns.every(({ name }, i) => name === names[i])) return source;
  const selection = names.map((name, i) => `#${i + 1} as ${quoteName(name)}`);
  const columns = source.columns.map((column, i) => ({ ...column, name: names[i] }));
  return { ...source, query: `select ${selection.join(', ')} from (${source.query})`, columns };
}

/** Adds a column for each `key=value` folder in the file's path. */
function withPartitions(source: Source, path: string): Source {
  let { query, columns } = source;
  for (const [, key, text] of path.matchAll(/([^/=]+)=([^/]*)\//g)) {
    const name = unescape(key);
    if (findField(columns, name)) continue;
    const value = text === '__HIVE_DEFAULT_PARTITION__' ? '' : unescape(text);
    query = `select *, nullif(${quoteText(value)}, '') as ${quoteName(name)} from (${query})`;
    columns = [...columns, { name, type: 'VARCHAR', mayHold: 'anything', sample: [value] }];
  }
  return { ...source, query, columns };
}

function requireSameColumns(sources: Source[], names: string[]): void {
  const lacking = (from: Source, of: Source): string[] =>
    from.sparse ? [] : namesOf(of.columns.filter(({ name, unnamed }) => !unnamed && !findField(from.columns, name)));
  sources.forEach((source, i) => {
    const odd = [...lacking(source, sources[0]), ...lacking(sources[0], source)];
    if (odd.length === 0) return;
    throw new BraiseError(
      `Its files differ: only one of ${names[0]} and ${names[i]} has ${listNames(odd)}. Give a glob that matches one table's files.`,
    );
  });
}

/** The files' rows one after another, so that a column gets one type from all of them. */
async function stack(database: Database, sources: Source[], names: string[]): Promise<Source> {
  const placeOf = async (column: string, text: string): Promise<string | undefined> => {
    for (const [i, source] of sources.entries()) {
      const nameInFile = findField(source.columns, column)?.name ?? column;
      const place = await (source.placeOf?.(nameInFile, text) ??
        rowWith(database, source, nameInFile, text).then(inRow));
      if (place) return sources.length > 1 ? `${place} of ${names[i]}` : place;
    }
    return undefined;
  };
  if (sources.length === 1) return { ...sources[0], placeOf };
  requireSameColumns(sources, names);
  const query = sources
    .map((source, i) => `(select *, ${i} as ${FILE_COLUMN} from (${source.query}))`)
    .join(' union all by name ');
  const columns = (await database.describe(query)).map((field): SourceColumn => {
    const parts = sources.flatMap((source) => findField(source.columns, field.name) ?? []);
    if (field.type !== 'VARCHAR' || parts.every(({ mayHold }) => !mayHold)) return field;
    const isText = parts.some(({ mayHold }) => mayHold === 'dates') && parts.every(({ type }) => type === 'VARCHAR');
    const sample = parts[0].sample && parts.flatMap((part) => part.sample?.slice(0, 20_000 / parts.length + 1) ?? []);
    const textIn = parts.every((part) => part.textIn === parts[0].textIn) ? parts[0].textIn : undefined;
    return {
      ...field,
      mayHold: isText ? 'dates' : 'anything',
      sample,
      textIn,
      unnamed: parts.every(({ unnamed }) => unnamed),
    };
  });
  return { query, columns, delimiter: sources[0].delimiter, files: names, placeOf };
}

/** Reads files as one table. `shown` gives the name by which the user knows a file, or with none the whole dataset. */
export async function readFiles(
  database: Database,
  { folder, names, isLasting = false }: FileSet,
  options: Reading,
  shown: (name?: string) => string,
): Promise<Layout> {
  const warned = new Set<string>();
  const optionsFor = (name?: string): Reading => ({
    ...options,
    warn(message) {
      if (!warned.has(message)) options.warn?.(`${shown(name)}: ${message}`);
      warned.add(message);
    },
  });
  const sources: Source[] = [];
  for (const name of names) {
    const opening = formatOf(shown(name)).open(database, join(folder, name), optionsFor(name));
    sources.push(await about(shown(name), opening.then(withTidyNames)));
  }
  const persist = async (): Promise<Layout> => {
    const parts = sources.map((source, i) => withPartitions(source, names[i]));
    const stacked = await stack(database, parts, names);
    const table = await flattenTenant(database, stacked, options.tenantId, options.expected);
    checkColumnCount(table.columns.length);
    const files = parts.map((source, i) => ({ path: join(folder, names[i]), source }));
    const bytes = files.reduce((sum, { path }) => sum + statSync(path).size * (/\.gz$/i.test(path) ? 5 : 1), 0);
    const { pieces } = options;
    const inPieces =
      pieces && (pieces.isForced || bytes > 2 * pieces.bytes)
        ? pieceWriter(database, files, stacked, pieces, isLasting)
        : undefined;
    const write = (): Promise<Layout> => persistTyped(database, table, optionsFor(), inPieces);
    return table.delimiter && bytes > LARGE_BYTES ? database.streaming(write) : write();
  };
  try {
    return await persist();
  } catch (error) {
    if (!isEngineError(error)) return about(shown(), Promise.reject(error as Error));
  }
  for (const [i, { recover }] of sources.entries()) if (recover) sources[i] = await about(shown(names[i]), recover());
  return about(shown(), persist());
}

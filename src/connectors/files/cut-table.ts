// Cuts a table's files into pieces, and writes the table as their concatenation.
import { fileSignature } from '../../base/files.js';
import { hashFile, hashJson } from '../../base/hash.js';
import { once } from '../../base/once.js';
import type { Database } from '../../data/database.js';
import { concatPieces, type Layout } from '../../data/layout.js';
import type { Relation } from '../../data/relation.js';
import { noRows } from '../../data/queries.js';
import { PIECE_ROWS, filledIn, type PieceWork } from '../pieces.js';
import type { Cut, Source } from './source.js';

/** A typed table. Where it was written in pieces, they tell how many rows each file had. */
export type Written = Layout & { rowsByFile?: number[] };

/** `shown` are the names of the fields that the table will have. */
export type PieceWriter = (relation: Relation, shown: string[]) => Promise<Written>;

export interface OpenedFile {
  path: string;
  source: Source;
}

/** A file's hash, which may have been found before. */
export async function hashOf(path: string, work: PieceWork | undefined): Promise<string> {
  return work ? work.remember(`hash ${path} ${await fileSignature(path)}`, () => hashFile(path)) : hashFile(path);
}

async function cutFile(database: Database, { path, source }: OpenedFile, work: PieceWork) {
  const { scan } = source;
  const signature = scan && (await fileSignature(scan.path));
  const cuts: Partial<Cut>[] = scan
    ? await work.remember(`cuts ${scan.path} ${signature}`, () => scan.cut(work.bytes))
    : [{}];
  const whole = cuts.some(({ hash }) => !hash) ? await hashOf(scan?.path ?? path, work) : undefined;
  return cuts.map(({ query, range, hash = whole }) => {
    const rows = scan && query !== undefined ? filledIn(source.query, scan.query, query) : source.query;
    // Where a file lies, and what its scratch copy is called, is nothing to its rows.
    const general = filledIn(filledIn(rows, path, ''), database.folder, '').replace(/__braise_\d+/g, '');
    return { rows, content: [hash, general], file: scan && { path: scan.path, signature, range } };
  });
}

/** `stacked` is the files' rows as one table, and part of every query that the writer is given. */
export function pieceWriter(
  database: Database,
  files: OpenedFile[],
  stacked: Source,
  work: PieceWork,
  isLasting: boolean,
): PieceWriter {
  const cutAll = once(async () => {
    const cuts = [];
    for (const [index, file] of files.entries())
      cuts.push(...(await cutFile(database, file, work)).map((cut) => ({ ...cut, index })));
    return cuts;
  });
  // A file gets the types, and the columns, that it would have among the others.
  const amongOthers = files.length > 1 ? `(${noRows(stacked.columns)}) union all by name (${PIECE_ROWS})` : PIECE_ROWS;
  return async ({ query: whole, fields }, shown) => {
    const cuts = await cutAll();
    const query = filledIn(whole, stacked.query, amongOthers);
    const conversion = hashJson([query, fields]);
    const pieces = cuts.map(({ rows, content, file }) => ({ key: hashJson([conversion, content]), rows, file }));
    const areOwn = files.every(({ path, source }) => source.scan?.path === path);
    const layouts = await work.convert({ query, fields, shown, pieces, isLasting: isLasting && areOwn });
    const rowsByFile = files.map(() => 0);
    layouts.forEach(({ rows }, i) => (rowsByFile[cuts[i].index] += rows));
    return { ...concatPieces(layouts), rowsByFile };
  };
}

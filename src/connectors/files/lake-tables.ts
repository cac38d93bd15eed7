// In these formats a log says which files count. The others hold rows that were deleted or replaced.
import { dirname, join } from 'node:path/posix';
import pMap from 'p-map';
import { BraiseError } from '../../base/errors.js';

const LOOKS_AT_ONCE = 16;

const FORMATS = [
  { format: 'a Delta Lake', log: '_delta_log', entry: /./ },
  { format: 'a Hudi', log: '.hoodie', entry: /./ },
  { format: 'an Iceberg', log: 'metadata', entry: /^(v?\d+(-.*)?(\.gz)?\.metadata\.json(\.gz)?|version-hint\.text)$/ },
];

export interface Lister {
  /** The names in a folder. None if it is not there, or may not be listed. */
  list(folder: string): Promise<string[]>;
  /** How the user knows a folder. */
  shown(folder: string): string;
}

/** @throws BraiseError if any of these folders of data files is such a table, or lies in one. */
export async function refuseLakeTables(folders: string[], place: Lister): Promise<void> {
  const all = new Set<string>();
  for (let folder of folders) for (; !all.has(folder); folder = dirname(folder)) all.add(folder);
  const looks = [...all].flatMap((folder) => FORMATS.map((format) => ({ folder, ...format })));
  const check = async ({ folder, format, log, entry }: (typeof looks)[number]): Promise<void> => {
    if (!(await place.list(join(folder, log))).some((name) => entry.test(name))) return;
    throw new BraiseError(
      `${place.shown(folder)} is ${format} table, which Braise cannot read or write. Its files also hold rows that were deleted or replaced. ` +
        'Export the table to Parquet with the tool that wrote it, and give that.',
    );
  };
  await pMap(looks, check, { concurrency: LOOKS_AT_ONCE });
}

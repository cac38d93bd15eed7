// What a row is known by, from one export to the next.
import { countIds, findCopies, tellsRowsApart } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf } from '../data/field.js';
import { numberKeys } from '../data/key-numbers.js';
import { keysOf } from '../data/row-matching.js';

const SAMPLE_ROWS = 500;
const NEARLY_AS_MANY = 0.9;

/** A table as it was loaded, and as the transformer gave it. */
export interface Tables {
  loaded: DataFrame;
  data: DataFrame;
}

/** A hash of some columns, for each of the transformer's rows. */
export interface Fingerprints {
  columns: string[];
  /** The values are the loader's, since the transformer overwrites some and keeps each row in its place. */
  fromLoaded?: boolean;
  /** Long whole numbers were rounded before they were hashed. */
  asDoubles?: boolean;
  hashes: Int32Array;
}

/** The same kind of fingerprint for the rows of other tables. Undefined where they lack a column of it. */
export async function fingerprintsLike(
  { columns, fromLoaded, asDoubles }: Fingerprints,
  tables: Tables,
): Promise<Int32Array | undefined> {
  const table = fromLoaded ? tables.loaded : tables.data;
  const fields = await table.schema();
  if (!columns.every((name) => findField(fields, name))) return undefined;
  return (await table.count()) === (await tables.data.count()) ? keysOf(table, columns, asDoubles) : undefined;
}

/** The Parquet files that a stored column is in. */
async function storageOf(table: DataFrame, name: string): Promise<string | undefined> {
  const { lineage } = await table.relation();
  const stored = lineage?.unchanged.get(name);
  return lineage && stored && JSON.stringify([lineage.source.groups[stored.group], stored.position]);
}

function isSame(a: Int32Array, b: Int32Array): boolean {
  return a.length === b.length && a.every((word, at) => word === b[at]);
}

/** Makes fingerprints that a transformer cannot change, as one does that centres a column on the table's mean. */
export class Fingerprinter {
  private constructor(
    private readonly tables: Tables,
    /** The loaded columns that the transformer passes on as they are. */
    private readonly untouched: string[],
    /** All loaded columns, if each of the transformer's rows is the loaded row in its place. */
    private readonly aligned: string[],
  ) {}

  static async of(tables: Tables): Promise<Fingerprinter> {
    const { loaded, data } = tables;
    const loadedFields = await loaded.schema();
    const hasSameSize = (await loaded.count()) === (await data.count());
    const sample = data.limit(SAMPLE_ROWS);
    const untouched: string[] = [];
    let isAligned = hasSameSize;
    for (const { name } of await data.schema()) {
      if (!findField(loadedFields, name)) continue;
      const storage = await storageOf(data, name);
      if (storage && storage === (await storageOf(loaded, name))) {
        untouched.push(name);
        continue;
      }
      const before = await keysOf(loaded, [name]);
      const after = await keysOf(sample, [name]);
      const { ids, size } = numberKeys(before, after);
      const occurs = countIds(ids[0], size);
      if (!ids[1].every((id) => occurs[id] > 0)) continue;
      untouched.push(name);
      isAligned &&= isSame(after, before.subarray(0, after.length));
    }
    return new Fingerprinter(tables, untouched, isAligned && untouched.length > 0 ? namesOf(loadedFields) : []);
  }

  private async make(columns: string[], fromLoaded = false): Promise<Fingerprints> {
    const hashes = await keysOf(fromLoaded ? this.tables.loaded : this.tables.data, columns);
    return { columns, fromLoaded, hashes };
  }

  /** Whether a stand-in takes rows for copies that the transformer has made apart, such as one customer's months. */
  private async lumps({ hashes }: Fingerprints, wanted: string[]): Promise<boolean> {
    if (this.aligned.length > 0) return false;
    const { distinct, repeats } = findCopies(hashes);
    return repeats !== 'rare' && distinct < NEARLY_AS_MANY * findCopies((await this.make(wanted)).hashes).distinct;
  }

  /**
   * Of the `wanted` columns, as they were loaded. Where derived ones are among them and the rest do not tell rows apart,
   * `spare` loaded columns stand in. Only where that fails too do the transformer's values count.
   */
  async of(wanted: string[], spare: () => Promise<string[]>): Promise<Fingerprints> {
    const fromLoaded = this.aligned.length > 0 && wanted.some((name) => !this.untouched.includes(name));
    const usable = fromLoaded ? this.aligned : this.untouched;
    const available = wanted.filter((name) => usable.includes(name));
    if (available.length === wanted.length) return this.make(available, fromLoaded);
    const ifIdentifying = async (columns: string[]): Promise<Fingerprints | undefined> => {
      const made = columns.length > 0 ? await this.make([...new Set(columns)], fromLoaded) : undefined;
      return made && tellsRowsApart(made.hashes) && !(await this.lumps(made, wanted)) ? made : undefined;
    };
    const withSpare = async (): Promise<string[]> => [
      ...available,
      ...(await spare()).filter((name) => usable.includes(name)),
    ];
    return (await ifIdentifying(available)) ?? (await ifIdentifying(await withSpare())) ?? this.make(wanted);
  }
}

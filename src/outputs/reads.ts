// What a job has read, as far as a write must know so as not to lose it.
import { BraiseError } from '../base/errors.js';
import { hashBytes } from '../base/hash.js';
import type { Connector } from '../connectors/connector.js';
import type { Held, Place, Sources } from '../connectors/place.js';

/** A dataset's sources. Their names are hashed, since this is stored and an address may be a secret. */
export interface Watched {
  kind: Sources['kind'];
  names: string[][];
  /** The identity of the place that holds just this dataset. */
  whole?: string;
  /** By their identity, the versions that places had just before the read. Absent where the job did not see the read. */
  versions?: Record<string, string | undefined>;
}

export interface Read extends Watched {
  /**
   * - `rows`: the rows to save were made from it.
   * - `rewritten`: the very code that writes has read it.
   * - `training`: the run trains on it.
   * - `learned`: the model that scores was trained on it, and a retraining would read it again.
   * - `side`: it is a lookup table or the like.
   */
  use: 'rows' | 'rewritten' | 'training' | 'learned' | 'side';
  held?: Held;
}

export const identityOf = (place: Place): string => hashBytes(place.identity);

/** How many of the dataset's files or tables a write to the place would replace. */
export function countReplaced(watched: Watched, place: Place): number {
  const replaced = new Set(place.names.map(hashBytes));
  return watched.names.filter((names) => names.some((name) => replaced.has(name))).length;
}

/** An ID may mean something only to a recipe's own code. If it is wrong, the read or the write will say so. */
export async function unlessRefused<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof BraiseError) return undefined;
    throw error;
  }
}

function hashed({ kind, names, whole }: Sources): Watched {
  return { kind, names: names.map((each) => each.map(hashBytes)), whole: whole && identityOf(whole) };
}

/** The sources of a dataset that is not being read now. */
export async function locate(dataset: Connector): Promise<Watched | undefined> {
  const sources = await unlessRefused(() => dataset.sources());
  return sources && hashed(sources);
}

/**
 * For just before a read. A table's version takes a scan, so it is found only if the job may replace that table: if it
 * is the `output`, or with `mayWriteAnywhere`.
 */
export async function watch(
  dataset: Connector,
  writes: { output: () => Connector | undefined; mayWriteAnywhere: boolean },
): Promise<Watched | undefined> {
  const sources = await unlessRefused(() => dataset.sources());
  if (!sources) return undefined;
  const watched = hashed(sources);
  const { kind, whole } = sources;
  const output = kind === 'tables' ? await unlessRefused(async () => writes.output()?.place()) : undefined;
  const replaced = output && countReplaced(watched, output) > 0 ? output : undefined;
  const isWholeWatched = kind === 'files' || writes.mayWriteAnywhere || replaced?.identity === whole?.identity;

  const versions: Record<string, string | undefined> = {};
  // The dataset's own address comes first, as it may lead to a standby that lags.
  for (const place of [isWholeWatched ? whole : undefined, replaced]) {
    if (place) versions[identityOf(place)] ??= (await unlessRefused(() => place.state()))?.version;
  }
  return { ...watched, versions };
}

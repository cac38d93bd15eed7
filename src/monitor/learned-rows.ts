import type { DataFrame } from '../data/dataframe.js';
import { numberKeys } from '../data/key-numbers.js';
import { fingerprintsLike } from '../model/fingerprints.js';
import { LABELLED, LEARNED, readTrainingRows } from '../model/training-rows.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';

/** The positions of the outcomes whose IDs are those of rows that this version learned from. */
export async function learnedRows(store: Store, { objects }: ModelVersion, outcomes: DataFrame): Promise<number[]> {
  const { key, hasIds, flags } = await readTrainingRows(store, objects.trainingKeys);
  const keys = hasIds ? await fingerprintsLike(key, { loaded: outcomes, data: outcomes }) : undefined;
  if (!keys) return [];
  const { ids, size } = numberKeys(key.hashes, keys);
  const learned = objects.tested ? LABELLED : LEARNED;
  const isLearned = new Uint8Array(size);
  ids[0].forEach((id, row) => (isLearned[id] |= flags[row] & learned));
  return [...ids[1].keys()].filter((row) => isLearned[ids[1][row]]);
}

// A batch is a stored list of pieces, each of which is a checkpoint. Histories and stored plans call it a `share`.
import type { Checkpoint, Ref } from '../../src/contracts/values.js';
import { concatPieces, type Layout } from '../../src/data/layout.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { Store } from '../../src/store/store.js';
import type { StageContext } from '../stage-context.js';

export const putBatch = (store: Store, pieces: Ref[]): Promise<Ref> => store.putValue(pieces, 'the list of pieces');

export async function joinBatches(store: Store, batches: Ref[]): Promise<Layout> {
  const layouts: Layout[] = [];
  for (const batch of batches)
    for (const piece of await store.getValue<Ref[]>(batch)) layouts.push(await openCheckpoint(store, piece));
  return concatPieces(layouts);
}

/** Makes a batch from another, piece by piece. Only those that the cache lacks are computed. */
export async function mapBatch(
  context: StageContext,
  batch: Ref,
  dependsOn: unknown[],
  compute: (context: StageContext, piece: Layout) => Promise<Checkpoint>,
): Promise<{ share: Ref; rows: number; pieces: number }> {
  const { store } = context;
  const made: Checkpoint[] = [];
  let computed = 0;
  for (const piece of await store.getValue<Ref[]>(batch)) {
    const pieceContext = context.forPiece(piece);
    const key = pieceContext.cache.pieceKey(piece, dependsOn);
    const make = async (): Promise<Checkpoint> => {
      computed++;
      return compute(pieceContext, await openCheckpoint(store, piece));
    };
    made.push(
      (await pieceContext.cache.find<Checkpoint>(key)) ?? (await store.apart(() => pieceContext.cache.keep(key, make))),
    );
  }
  context.cache.wasHit = computed === 0;
  const rows = made.reduce((sum, piece) => sum + piece.rows, 0);
  return {
    share: await putBatch(
      store,
      made.map(({ ref }) => ref),
    ),
    rows,
    pieces: made.length,
  };
}

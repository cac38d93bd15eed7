// A share is a stored list of pieces, each of which is a checkpoint.
import type { Checkpoint, Ref } from '../../src/contracts/values.js';
import { concatLayouts, type Layout } from '../../src/data/layout.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { Store } from '../../src/store/store.js';
import type { StageContext } from '../stage-context.js';

export const putShare = (store: Store, pieces: Ref[]): Promise<Ref> => store.putValue(pieces, 'the list of pieces');

export async function joinShares(store: Store, shares: Ref[]): Promise<Layout> {
  const layouts: Layout[] = [];
  for (const share of shares)
    for (const piece of await store.getValue<Ref[]>(share)) layouts.push(await openCheckpoint(store, piece));
  return concatLayouts(layouts)!;
}

/** Makes a share from another, piece by piece. Only those that the cache lacks are computed. */
export async function mapShare(
  context: StageContext,
  share: Ref,
  dependsOn: unknown[],
  compute: (context: StageContext, piece: Layout) => Promise<Checkpoint>,
): Promise<{ share: Ref; rows: number; pieces: number }> {
  const { store } = context;
  const made: Checkpoint[] = [];
  let computed = 0;
  for (const piece of await store.getValue<Ref[]>(share)) {
    const own = context.forPiece(piece);
    const key = own.pieceKey(piece, dependsOn);
    const make = async (): Promise<Checkpoint> => {
      computed++;
      return compute(own, await openCheckpoint(store, piece));
    };
    made.push((await own.find<Checkpoint>(key)) ?? (await store.apart(() => own.keep(key, make))));
  }
  context.wasCached = computed === 0;
  const rows = made.reduce((sum, piece) => sum + piece.rows, 0);
  return {
    share: await putShare(
      store,
      made.map(({ ref }) => ref),
    ),
    rows,
    pieces: made.length,
  };
}

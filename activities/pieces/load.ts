// Converts a table's pieces: within the `load` stage where few are due, and else side by side, as activities.
import pMap from 'p-map';
import { fileSignature } from '../../src/base/files.js';
import { hashJson } from '../../src/base/hash.js';
import { computeThreads } from '../../src/base/machine.js';
import { isEngineError } from '../../src/connectors/files/engine-errors.js';
import { convertPiece, type Piece, type PiecePlan, type PieceWork } from '../../src/connectors/pieces.js';
import type { Ref } from '../../src/contracts/values.js';
import { concatPieces, filesOf, renameFiles, type Layout } from '../../src/data/layout.js';
import { addToCache, findCached } from '../../src/store/cache.js';
import { openCheckpoint, saveCheckpoint } from '../../src/store/checkpoints.js';
import { READS_AT_ONCE } from '../../src/store/store.js';
import type { PieceBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';
import { putBatch } from './batches.js';

/** A batch takes three activities. All of them must fit a workflow's history, and the list of batches one payload. */
const MAX_BATCHES = 250;
/** Cached pieces need little work, so they go into few batches. Four still fill the cores if a new model must score them. */
const BATCHES_OF_OLD_PIECES = 4;
const NOTHING_READ = { config: [], datasets: [] };

/** A piece with all that it takes to read it, and as the table shows it. */
interface Converted {
  whole: Ref;
  shown: Ref;
}

/** What the `load` stage leaves for its pieces, and for its own second run. */
export interface StoredPlan extends PiecePlan {
  /** For each batch, the positions of its pieces. */
  shares: number[][];
  memory: [string, unknown][];
}

/** Ends the stage's first run. */
export class PiecesAreDue extends Error {
  constructor(readonly plan: StoredPlan) {
    super('The pieces are to be loaded side by side.');
  }
}

const shownOf = ({ shown }: PiecePlan, layout: Layout): Layout => ({
  ...layout,
  columns: layout.columns.filter(({ name }) => shown.includes(name)),
});

async function findResult<T>(context: StageContext, key: string): Promise<T | undefined> {
  const found = await findCached(context.store, key, () => Promise.resolve(true), context.cache.touchBefore);
  return found?.result as T | undefined;
}

const findPiece = (context: StageContext, piece: Piece): Promise<Converted | undefined> =>
  findResult(context, context.cache.pieceKey(piece.key));

async function convertAndKeep(context: StageContext, plan: PiecePlan, piece: Piece): Promise<Converted> {
  const store = context.store.fresh();
  const layout = await convertPiece(context.session.database, plan, piece);
  const whole = await saveCheckpoint(store, layout);
  const shown = await saveCheckpoint(store, shownOf(plan, layout));
  const converted = { whole: whole.ref, shown: shown.ref };
  await addToCache(store, context.cache.pieceKey(piece.key), NOTHING_READ, converted);
  for (const ref of store.used) context.store.used.add(ref);
  return converted;
}

/** Groups consecutive pieces. Each piece that must be converted gets a batch to itself, as far as `MAX_BATCHES` allows. */
function intoBatches(areDue: boolean[]): number[][] {
  const due = areDue.filter(Boolean).length;
  const sizes = {
    due: Math.ceil(due / (MAX_BATCHES / 2)),
    old: Math.ceil((areDue.length - due) / BATCHES_OF_OLD_PIECES),
  };
  const batches: number[][] = [];
  areDue.forEach((isDue, i) => {
    const last = batches.at(-1);
    if (last && areDue[last[0]] === isDue && last.length < (isDue ? sizes.due : sizes.old)) last.push(i);
    else batches.push([i]);
  });
  return batches.length > MAX_BATCHES ? intoBatches(areDue.map(() => true)) : batches;
}

export class PieceLoader implements PieceWork {
  private readonly memory = new Map<string, Promise<unknown>>();
  private last?: { pieces: Ref[]; batches: number[][]; table: Layout };
  private maySpread: boolean;

  /** `earlier` is the plan of the stage's first run, if this is its second. */
  constructor(
    private readonly context: StageContext,
    readonly bytes: number,
    readonly isForced: boolean,
    { maySpread, earlier }: { maySpread: boolean; earlier?: StoredPlan },
    private readonly plannedBatches = earlier?.shares,
  ) {
    this.maySpread = maySpread && !earlier;
    for (const [key, value] of earlier?.memory ?? []) this.memory.set(key, Promise.resolve(value));
  }

  remember<T>(key: string, compute: () => Promise<T>): Promise<T> {
    if (!this.memory.has(key)) this.memory.set(key, compute());
    return this.memory.get(key) as Promise<T>;
  }

  async convert(plan: PiecePlan): Promise<Layout[]> {
    const { context } = this;
    const found = await pMap(plan.pieces, (piece) => findPiece(context, piece), READS_AT_ONCE);
    const areDue = found.map((piece) => !piece);
    if (this.maySpread && plan.isLasting && areDue.filter(Boolean).length > 1) {
      const memory = await Promise.all(
        [...this.memory].map(async ([key, value]): Promise<[string, unknown]> => [key, await value]),
      );
      throw new PiecesAreDue({ ...plan, shares: intoBatches(areDue), memory });
    }
    // Any further try has other types, which a second run of the stage would have to find all over again.
    this.maySpread = false;
    const converted = await pMap(found, async (piece, i) => piece ?? convertAndKeep(context, plan, plan.pieces[i]), {
      concurrency: computeThreads(),
    });
    const layouts = await pMap(converted, ({ whole }) => openCheckpoint(context.store, whole), READS_AT_ONCE);
    const batches = this.plannedBatches?.flat().length === layouts.length ? this.plannedBatches : intoBatches(areDue);
    this.last = { pieces: converted.map(({ shown }) => shown), batches, table: shownOf(plan, concatPieces(layouts)) };
    return layouts;
  }

  async ask(question: string, pieces: Layout, answer: () => Promise<boolean>): Promise<boolean> {
    const { context } = this;
    const stored = await renameFiles(pieces, (file) => context.store.putFile(file));
    const key = context.cache.pieceKey(question, stored);
    const found = await findResult<boolean>(context, key);
    if (found !== undefined) return found;
    const result = await answer();
    // The entry names the pieces, so that it is freed with them.
    const store = context.store.fresh();
    for (const ref of filesOf(stored)) store.used.add(ref);
    await addToCache(store, key, NOTHING_READ, result);
    return result;
  }

  /** The batches of the loaded table, if it is just the pieces. A row of totals, for one, leaves it otherwise. */
  async batchesOf(table: Layout | undefined): Promise<Ref[] | undefined> {
    const { last } = this;
    const describe = (layout?: Layout): string =>
      hashJson([
        layout?.groups,
        layout?.columns.map(({ name, type, position, stray }) => [name, type, position, stray]),
      ]);
    if (!last || describe(table) !== describe(last.table)) return undefined;
    return pMap(
      last.batches,
      (batch) =>
        putBatch(
          this.context.store,
          batch.map((i) => last.pieces[i]),
        ),
      READS_AT_ONCE,
    );
  }
}

export const loadPiece: PieceBody<'loadPiece'> = async (context, input) => {
  const plan = await context.store.getValue<StoredPlan>(input.plan);
  const pieces: Ref[] = [];
  context.cache.wasHit = true;
  for (const piece of plan.shares[input.index].map((i) => plan.pieces[i])) {
    // The stage itself will meet what is wrong with the data, or that this machine lacks the file.
    if (!piece.file || (await fileSignature(piece.file.path)) !== piece.file.signature) return {};
    const found = await findPiece(context, piece);
    context.cache.wasHit &&= found !== undefined;
    const converted =
      found ??
      (await convertAndKeep(context, plan, piece).catch((error: unknown) => {
        if (!isEngineError(error)) throw error;
        return undefined;
      }));
    if (!converted) return {};
    pieces.push(converted.shown);
  }
  return { share: await putBatch(context.store, pieces) };
};

import { once } from '../../src/base/once.js';
import type { Checkpoint } from '../../src/contracts/values.js';
import { scanLayout } from '../../src/data/layout.js';
import { casesOfCutOffs, type CutOff, type Work } from '../../src/kinds/events/work.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { StageBody } from '../stage-body.js';

/** Makes the cases of some cut-offs. Each is cached by the events that it reads, and not by the log that holds those. */
export const cutoff: StageBody<'cutoff'> = async (context, { work, from, to }) => {
  const { cache, session, store } = context;
  const { design, logs, cutOffs: all } = await store.getValue<Work>(work);
  const cutOffs = all.slice(from, to);
  const keyOf = (cutOff: CutOff): string => cache.pieceKey(design, cutOff);
  const found = await Promise.all(cutOffs.map((cutOff) => cache.find<Checkpoint>(keyOf(cutOff))));
  const missing = cutOffs.filter((_, at) => !found[at]);
  const made = once(async () => {
    // A cut-off's entry in the cache must not name this log, or it would be freed with it.
    const queries = await Promise.all(
      logs.map(async ({ ref }) => scanLayout(await openCheckpoint(store.fresh(), ref))),
    );
    return casesOfCutOffs(session, design, queries, missing);
  });
  const make = async (cutOff: CutOff): Promise<Checkpoint> => context.checkpoint((await made())(cutOff));

  const parts: Checkpoint[] = [];
  for (const [at, cutOff] of cutOffs.entries())
    parts.push(found[at] ?? (await store.apart(() => cache.keep(keyOf(cutOff), () => make(cutOff)))));
  cache.wasHit = missing.length === 0;
  return { parts, cached: cutOffs.length - missing.length, rows: parts.reduce((sum, { rows }) => sum + rows, 0) };
};

import type { Rows } from '../../src/contracts/stages.js';
import { scanLayout } from '../../src/data/layout.js';
import { casesOfCutOffs, type CutOff, type Work } from '../../src/kinds/events/work.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** The cut-offs share one checkpoint, and each has its own entry in the cache. */
async function make(context: StageContext, { design, logs }: Work, cutOffs: CutOff[]): Promise<Rows[]> {
  const { cache, session, store } = context;
  // An entry must not name this log, or it would be freed with it.
  const queries = await Promise.all(logs.map(async ({ ref }) => scanLayout(await openCheckpoint(store.fresh(), ref))));
  const { cases, counts } = await casesOfCutOffs(session, design, queries, cutOffs);
  const { ref } = await context.checkpoint(cases);
  let end = 0;
  const parts = counts.map((rows): Rows => ({ ref, rows, offset: (end += rows) - rows }));
  return Promise.all(
    parts.map((part, at) => cache.keep(cache.pieceKey(design, cutOffs[at]), () => Promise.resolve(part))),
  );
}

/** Makes the cases of some cut-offs. Each is cached by the events that it reads, and not by the log that holds those. */
export const cutoff: StageBody<'cutoff'> = async (context, input) => {
  const { cache, store } = context;
  const work = await store.getValue<Work>(input.work);
  const cutOffs = work.cutOffs.slice(input.from, input.to);
  const found = await Promise.all(cutOffs.map((each) => cache.find<Rows>(cache.pieceKey(work.design, each))));
  const missing = cutOffs.filter((_, at) => !found[at]);
  const made = missing.length > 0 ? await store.apart(() => make(context, work, missing)) : [];
  const parts = found.map((part, at) => part ?? made[missing.indexOf(cutOffs[at])]);
  cache.wasHit = missing.length === 0;
  return { parts, cached: cutOffs.length - missing.length, rows: parts.reduce((sum, { rows }) => sum + rows, 0) };
};

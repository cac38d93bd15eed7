import { scanLayout } from '../../src/data/layout.js';
import { frameOf } from '../../src/kinds/events/log.js';
import { cutOffQuery, type Work } from '../../src/kinds/events/work.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { StageBody } from '../stage-body.js';

/** Makes the cases of one cut-off. They are cached by the events that they read, and not by the log that holds those. */
export const cutoff: StageBody<'cutoff'> = async (context, { work, index }) => {
  // The cache's entry must not name this log, or it would be freed with it.
  const store = context.store.fresh();
  const { design, logs, cutOffs } = await store.getValue<Work>(work);
  const compute = async () => {
    const queries = await Promise.all(logs.map(async ({ ref }) => scanLayout(await openCheckpoint(store, ref))));
    const data = await context.checkpoint(await frameOf(context.session, cutOffQuery(design, queries, cutOffs[index])));
    return { data, rows: data.rows };
  };
  return context.cached([], compute, { design, cutOff: cutOffs[index] });
};

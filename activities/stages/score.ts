import { sliceLayout } from '../../src/data/layout.js';
import { scoreBeside } from '../../src/model/name-clashes.js';
import { inputsOf, openModel } from '../../src/model/open-model.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import type { StageBody } from '../stage-body.js';

export const score: StageBody<'score'> = async (context, { data, offset, rows }) => {
  const { ref, dependsOn } = await context.pinnedModel();
  return context.cached(dependsOn, async () => {
    const layout = await openCheckpoint(context.store, data.ref, (whole) => sliceLayout(whole, offset, rows));
    const model = await openModel(context, ref);
    const given = context.session.fromLayout(layout);
    const warn = (message: string): void => context.warn(message);
    const scored = await context.checkpoint(await scoreBeside(model, await inputsOf(context, ref), given, warn));
    if (scored.rows !== rows) context.warn('The model gave another number of rows than it was given.');
    return { data: scored, rows: scored.rows };
  });
};

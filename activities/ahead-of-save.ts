// Finds out before any row is scored whether saving the result would lose something that the run reads.
import { setting } from '../src/config/settings.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { namesOf } from '../src/data/field.js';
import { extrasIn } from '../src/model/extras.js';
import { scoreBeside } from '../src/model/name-clashes.js';
import type { Shape } from '../src/outputs/losses.js';
import { addExtras, openPinned } from './selection.js';
import type { StageContext } from './stage-context.js';

/** What scoring these rows will save, as far as can be told without it. `--keep` may leave fewer. */
async function shapeAhead(context: StageContext, data: DataFrame): Promise<Shape> {
  const { model, inputs } = await openPinned(context);
  const top = setting(context.config, 'score.top');
  if (!model.keepsRows) {
    const fields = await model.transformSchema(await data.schema(), context.session);
    return { columns: fields && namesOf(fields) };
  }
  if (!model.chain(inputs)) return { rows: top };
  const none = context.session.empty(await data.schema());
  const scorer = await addExtras(context, model, inputs, extrasIn(context.config));
  const scored = await scoreBeside(scorer, inputs, none, () => undefined);
  return { columns: await scored.columns(), rows: Math.min(top ?? Infinity, await data.count()) };
}

export function refuseLossAhead(context: StageContext, data: DataFrame): Promise<void> {
  return context.outputs.refuseLossAhead(() => shapeAhead(context, data));
}

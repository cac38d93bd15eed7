import { recordOf } from '../../src/kinds/events/design.js';
import { gatherToScore, gatherToTrain } from '../../src/kinds/events/gather.js';
import type { Work } from '../../src/kinds/events/work.js';
import { storeInferred } from '../inferred.js';
import type { StageBody } from '../stage-body.js';

/** Joins the cases of all cut-offs. */
export const cases: StageBody<'cases'> = async (context, input) => {
  const { store } = context;
  const { version } = context.stageCode;
  const work = await store.getValue<Work>(input.work);
  if (version)
    return context.cached([version.objects.cases], async () => {
      const data = await gatherToScore(context, work, await recordOf(store, version), input.parts);
      return { data, rows: data.rows };
    });
  const { inferred, ...gathered } = await context.cached([], async () => {
    const { record, ...rest } = await gatherToTrain(context, work, input.parts);
    return { ...rest, record: await store.putValue(record, 'the cases') };
  });
  return { ...gathered, settings: await storeInferred(context, inferred), rows: gathered.data.rows };
};

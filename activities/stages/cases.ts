import type { Rows } from '../../src/contracts/stages.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { concatLayouts, sliceLayout } from '../../src/data/layout.js';
import { recordOf } from '../../src/kinds/events/design.js';
import { gatherToScore, gatherToTrain } from '../../src/kinds/events/gather.js';
import type { Work } from '../../src/kinds/events/work.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import { storeInferred } from '../inferred.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

async function joined({ store, session }: StageContext, parts: Rows[]): Promise<DataFrame> {
  const layouts = await Promise.all(
    parts.map(({ ref, offset, rows }) => openCheckpoint(store, ref, (whole) => sliceLayout(whole, offset, rows))),
  );
  const layout = concatLayouts(layouts);
  if (!layout) throw new Error("A log's cut-offs differ in their columns.");
  return session.fromLayout(layout);
}

/** Joins the cases of all cut-offs. */
export const cases: StageBody<'cases'> = async (context, input) => {
  const { store } = context;
  const { version } = context.stageCode;
  const work = await store.getValue<Work>(input.work);
  if (version)
    return context.cached([version.objects.cases], async () => {
      const data = await gatherToScore(
        context,
        work,
        await recordOf(store, version),
        await joined(context, input.parts),
      );
      return { data, rows: data.rows };
    });
  const { inferred, ...gathered } = await context.cached([], async () => {
    const { record, ...rest } = await gatherToTrain(context, work, await joined(context, input.parts));
    return { ...rest, record: await store.putValue(record, 'the cases') };
  });
  return { ...gathered, settings: await storeInferred(context, inferred), rows: gathered.data.rows };
};

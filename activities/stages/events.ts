import { isoOf } from '../../src/backtest/calendar.js';
import { WITH_PREFIX, FEATURES_PREFIX } from '../../src/config/keys.js';
import { recordOf, type Design } from '../../src/kinds/events/design.js';
import { planScoring } from '../../src/kinds/events/plan-scoring.js';
import { planTraining } from '../../src/kinds/events/plan-training.js';
import { requireEventsTask } from '../../src/kinds/events/task.js';
import { requireNoHindsight } from '../../src/kinds/events/transformer-probe.js';
import { cutOffsAtOnce, type Work } from '../../src/kinds/events/work.js';
import { fromLiveVersion } from '../inferred.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

function liveDesign(context: StageContext): Promise<Design | undefined> {
  return fromLiveVersion(context, async (live) =>
    live?.objects.cases ? (await recordOf(context.store, live)).design : undefined,
  );
}

/** Puts a log in order, and picks its cut-offs. */
export const events: StageBody<'events'> = async (context, { data, loaded }) => {
  const { store, config } = context;
  const { version } = context.stageCode;
  const live = version ? undefined : await liveDesign(context);
  const isTransformed = !version && loaded.ref !== data.ref;
  const plan = async (): Promise<Work> => {
    if (version) return planScoring(context, data, await recordOf(store, version));
    if (isTransformed)
      await requireNoHindsight(
        context,
        requireEventsTask(config),
        await context.open(loaded),
        await context.open(data),
      );
    return planTraining(context, data, live);
  };
  // The cache notes the keys that were read, but cannot know of one that was added since.
  const keys = [WITH_PREFIX, FEATURES_PREFIX].map((prefix) => config.keysUnder(prefix));
  return context.cached([version?.objects.cases, live, keys, isTransformed && context.code], async () => {
    const work = await plan();
    return {
      work: await store.putValue(work, 'the cut-offs'),
      cutOffs: work.cutOffs.map(({ time }) => isoOf(time)),
      atOnce: cutOffsAtOnce(work),
      rows: work.logs[0].rows,
    };
  });
};

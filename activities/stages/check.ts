import { LABEL_KEY } from '../../src/config/keys.js';
import { planOrNone } from '../../src/config/resampling.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findUnchanged, hashInputs } from '../../src/gate/unchanged.js';
import type { Tables } from '../../src/model/fingerprints.js';
import { labelToLearn } from '../../src/model/fitting.js';
import { checkScorable, scoreBeside } from '../../src/model/name-clashes.js';
import { lastTimeOf } from '../../src/model/training-rows.js';
import { checkResults } from '../../src/recipe/check-results.js';
import { Catalog } from '../../src/registry/catalog.js';
import type { Reads } from '../../src/store/cache.js';
import { refuseLossAhead } from '../ahead-of-save.js';
import { checkScoring } from '../check-scoring.js';
import { checkTraining } from '../check-training.js';
import { askedRecommender, checkRecommending } from '../recommending.js';
import { checkChoices, openPinned } from '../selection.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

async function checkOutputTakes(context: StageContext, { loaded, data }: Tables): Promise<void> {
  const score = async (rows: DataFrame): Promise<DataFrame | undefined> => {
    const { model, inputs } = await openPinned(context);
    return (await checkScorable(model, inputs, rows)) ? scoreBeside(model, inputs, rows, () => undefined) : undefined;
  };
  await checkResults(context, (id) => new Catalog(context.store).connect(id), data, score, loaded);
}

export const check: StageBody<'check'> = async (context, input) => {
  const { store, stageCode, job, task } = context;
  const { name, kind, noCache, execution } = job.run;
  const tables = { loaded: await context.open(input.loaded), data: await context.open(input.data) };
  const recommender = task === 'score' ? await askedRecommender(context, tables.data) : undefined;
  if (recommender) {
    await checkRecommending(context, tables, recommender);
    return { idle: true };
  }
  if (task !== 'train') {
    await checkScoring(context, tables);
    if (task === 'score') {
      await checkChoices(context, tables.data);
      await refuseLossAhead(context, tables.data);
    }
    await checkOutputTakes(context, tables);
    return { idle: true };
  }
  const { profile, changes, rows, live } = await checkTraining(context, tables, input.loaded.ref);
  const table = input.data.ref;
  const plan = planOrNone(context.config);
  const label = plan?.by === 'time' ? await labelToLearn(context) : context.config.get(LABEL_KEY);
  const lastTime = await lastTimeOf(tables.data, plan, label);
  const lineage = { data: input.loaded.ref, inputs: hashInputs(table, stageCode), table, rows, lastTime };
  const maySkip = kind === 'retrain' && !noCache && !execution.wasReset;
  const retraining = { ...stageCode, store, name, lineage, stillHolds: (reads: Reads) => context.stillHolds(reads) };
  const sameAs = maySkip ? await findUnchanged(retraining) : undefined;
  return { profile, changes, lineage, sameAs, live, label, idle: true };
};

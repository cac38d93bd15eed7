import { KINDS, kindToTrain } from '../../src/kinds/list.js';
import { planSearch } from '../../src/model/trials.js';
import { StageError } from '../failures.js';
import type { StageBody } from '../stage-body.js';

export const split: StageBody<'split'> = async (context, input) => {
  const { recipe, config, store, job } = context;
  const kind = kindToTrain(recipe, config);
  for (const other of KINDS) {
    const warning = other === kind ? undefined : other.idleSettings?.(config);
    if (warning) context.warn(warning);
  }
  const planned = await kind.plan(context, { ...input, rival: job.run.kind === 'retrain' ? job.run.name : undefined });
  // The search is planned outside the cache, so that editing it leaves the split as it is.
  const search = await planSearch(context, store).catch((error: unknown) => {
    throw new StageError('trial', error);
  });
  return { ...planned, search, rows: input.data.rows };
};

import { BraiseError } from '../../src/base/errors.js';
import { DataFrame } from '../../src/data/dataframe.js';
import { namesOf, type Field } from '../../src/data/field.js';
import { keyColumnsOf } from '../../src/evaluation/splitting.js';
import { storeKeys } from '../../src/gate/rows.js';
import { planSearch } from '../../src/model/trials.js';
import { evaluatorFor, usesDefault } from '../../src/recipe/run-evaluator.js';
import { StageError } from '../failures.js';
import type { StageBody } from '../stage-body.js';

const splitData: StageBody<'split'> = (context, input) =>
  context.cached([usesDefault(context.recipe, 'split') || context.code], async () => {
    context.session.host.loadedColumns = namesOf(await context.store.getValue<Field[]>(input.schema));
    const parts = await evaluatorFor(context.recipe, 'split').split(context.config, await context.open(input.data));
    if (!Array.isArray(parts) || parts.length !== 2 || !parts.every((part) => part instanceof DataFrame)) {
      throw new BraiseError('split must return two DataFrames: [train, test].');
    }
    const [train, test] = await Promise.all(parts.map((part) => context.checkpoint(part)));
    if (train.rows === 0) {
      const cause =
        input.data.rows === 0
          ? 'The transformer left no rows. Check its filters'
          : 'The split left no rows to train on. Give more data, or split it otherwise';
      throw new BraiseError(`${cause}.`);
    }
    // A part that only SQL defines is read from its checkpoint, rather than worked out again.
    const trained = usesDefault(context.recipe, 'split') ? parts[0] : await context.open(train);
    const trainingKeys = await storeKeys(context.store, trained, await keyColumnsOf(context.config, trained));
    return { train, test, trainingKeys, rows: input.data.rows };
  });

/** The search is planned outside the cache, so that editing it leaves the split as it is. */
export const split: StageBody<'split'> = async (context, input) => ({
  ...(await splitData(context, input)),
  search: await planSearch(context, context.store).catch((error: unknown) => {
    throw new StageError('trial', error);
  }),
});

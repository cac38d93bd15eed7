import { BraiseError } from '../../src/base/errors.js';
import { withoutPassword } from '../../src/connectors/dataset-id.js';
import type { Ref } from '../../src/contracts/runs.js';
import { DataFrame } from '../../src/data/dataframe.js';
import type { Field } from '../../src/data/field.js';
import { concatLayouts, type Layout } from '../../src/data/layout.js';
import { relationOf } from '../../src/data/relation.js';
import { union } from '../../src/data/verbs.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { DataLoader, DataSaver, inputDatasetId } from '../../src/recipe/components.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import { checkScored } from '../data-checks.js';
import type { StageBody } from '../stage-body.js';

export const load: StageBody<'load'> = async (context) => {
  const { config, session, store, task } = context;
  const own = componentFor(context.recipe, 'loader', task);
  const trainedOn = context.stageCode.version?.objects.schema;
  if (trainedOn) context.expectedFields = await store.getValue<Field[]>(trainedOn);

  const compute = async () => {
    const loaded = expectDataFrame(await (own ?? DataLoader.prototype).load(config, session), 'load');
    const data = await context.checkpoint(loaded);
    if (data.rows === 0 && task === 'train') {
      throw new BraiseError(
        `${own ? 'The loader gave' : `${withoutPassword(inputDatasetId(config))} has`} no rows. Give data to train on.`,
      );
    }
    return { data, schema: await store.putValue(await loaded.schema(), 'the schema'), rows: data.rows };
  };
  if (!own) return context.cached([trainedOn, inputDatasetId(config)], compute);
  return own.fingerprint
    ? context.cached([trainedOn, context.code, await own.fingerprint(config, session)], compute)
    : compute();
};

export const transform: StageBody<'transform'> = async (context, input) => {
  const transformer = componentFor(context.recipe, 'transformer', context.task);
  if (!transformer) return { data: input.data, idle: true };
  return context.cached([context.code], async () => {
    const result = await transformer.transform(context.config, await context.open(input.data));
    const data = await context.checkpoint(expectDataFrame(result, 'transform'));
    const { configRead } = context;
    return {
      data,
      configRead: configRead.length > 0 ? await context.store.putValue(configRead, 'the config') : undefined,
      rows: data.rows,
    };
  });
};

export const save: StageBody<'save'> = async (context, { pages, parts, rows }) => {
  const { session, store } = context;
  const layouts: Layout[] = [];
  const lists = await Promise.all(pages.map((page) => store.getValue<Ref[]>(page)));
  for (const part of [...lists.flat(), ...parts]) layouts.push(await openCheckpoint(store, part));
  const filled = rows > 0 ? layouts.filter((layout) => layout.rows > 0) : layouts.slice(0, 1);
  const joined = filled.length === 1 ? filled[0] : concatLayouts(filled);
  // A custom score may give a column another type in each partition.
  const data = joined
    ? session.fromLayout(joined)
    : new DataFrame(session, () => union(session.database, byShape(filled).map(relationOf)));

  if (context.stageCode.version) await checkScored(context, context.stageCode.version, data);
  await (componentFor(context.recipe, 'saver', context.task) ?? DataSaver.prototype).save(context.config, data);
  const [only, ...others] = context.written;
  return only && others.length === 0 ? only : { rows };
};

/** Joins each run of layouts that have one shape, so that thousands of partitions do not make a query too deep. */
function byShape(layouts: Layout[]): Layout[] {
  const runs: Layout[] = [];
  for (const layout of layouts) {
    const joined = runs.length > 0 ? concatLayouts([runs[runs.length - 1], layout]) : undefined;
    if (joined) runs[runs.length - 1] = joined;
    else runs.push(layout);
  }
  return runs;
}

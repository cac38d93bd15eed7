import { formatCount, plural } from '../../src/base/text.js';
import type { Ref } from '../../src/contracts/values.js';
import { DataFrame } from '../../src/data/dataframe.js';
import { concatLayouts, type Layout } from '../../src/data/layout.js';
import { relationOf } from '../../src/data/relation.js';
import { union } from '../../src/data/verbs.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { DataSaver } from '../../src/recipe/components.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import { checkScored } from '../data-checks.js';
import { logScoring } from '../scoring-log.js';
import { keptRows, topRows } from '../selection.js';
import type { StageBody } from '../stage-body.js';

export const save: StageBody<'save'> = async (context, { pages, parts, rows, source }) => {
  const { session, store, outputs } = context;
  const layouts: Layout[] = [];
  const lists = await Promise.all(pages.map((page) => store.getValue<Ref[]>(page)));
  for (const part of [...lists.flat(), ...parts]) layouts.push(await openCheckpoint(store, part));
  const filled = rows > 0 ? layouts.filter((layout) => layout.rows > 0) : layouts.slice(0, 1);
  const joined = filled.length === 1 ? filled[0] : concatLayouts(filled);
  // A custom score may give a column another type in each partition.
  const data = joined
    ? session.fromLayout(joined)
    : new DataFrame(session, () => union(session.database, byShape(filled).map(relationOf)));

  context.loaded = source?.data;
  // Recommendations are no predictions for the loaded rows. They have no drift and no outcomes, and are cut to length already.
  const predictedBy = source?.recommends ? undefined : context.stageCode.version;
  if (source?.original && !source.recommends) context.original = await openCheckpoint(store, source.original);
  if (predictedBy) await checkScored(context, predictedBy, data);
  const saver = componentFor(context.recipe, 'saver', context.task);
  if (saver && rows === 0 && context.mustSaveRows) await outputs.requireNoneSaved();
  const wanted = context.stageCode.version ? await keptRows(context, data) : data;
  const selected = predictedBy ? await topRows(context, wanted) : wanted;
  const features = predictedBy && (await kindOfVersion(predictedBy).fromLog?.features(store, predictedBy));
  await (saver ?? DataSaver.prototype).save(context.config, features ? selected.drop(...features) : selected);

  if (predictedBy) await logScoring(context, predictedBy, joined ? [joined] : byShape(filled));
  const usual = await outputs.noteRows(rows);
  if (usual && (rows > 0 || context.mustSaveRows))
    context.raise('output rows', `It saved ${plural(rows, 'row')}, down from ${formatCount(usual)}.`);
  const [only, ...others] = context.written;
  return only && others.length === 0 ? only : { rows: await selected.count() };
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

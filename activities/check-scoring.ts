// The checks of the rows that a run is about to score, or to make features of.
import { BraiseError } from '../src/base/errors.js';
import { once } from '../src/base/once.js';
import type { Findings } from '../src/checks/findings.js';
import { checkScoringTable, type ScoringModel } from '../src/checks/scoring-table.js';
import { isSameName } from '../src/data/field.js';
import { weightColumnOf } from '../src/evaluation/evaluation.js';
import type { Expectations } from '../src/kinds/kind.js';
import { kindOfVersion } from '../src/kinds/list.js';
import { columnsRead, mentions } from '../src/model/columns-read.js';
import type { Tables } from '../src/model/fingerprints.js';
import { memoryOf, memoryRefs, type Memory } from '../src/model/memory.js';
import { componentFor } from '../src/recipe/recipe.js';
import { MAX_WARNINGS, newFindings, reportFindings } from './data-checks.js';
import { checkByRecipe } from './check-by-recipe.js';
import { openPinned } from './selection.js';
import type { StageContext } from './stage-context.js';

/** Of a transformer, all that is known is which columns its code or config names. */
function scoringModel(context: StageContext, memory: Memory, expected: Expectations | undefined): ScoringModel {
  const source = once(() => context.recipeText());
  const modelReads = once(async (): Promise<string[]> => {
    const known = expected?.reads ?? memory.usage?.reads;
    if (known) return known;
    const { model, inputs } = await openPinned(context);
    return columnsRead(model, inputs, await source());
  });
  // The code names the weight column, which only training needs.
  const isWeight = async (column: string): Promise<boolean> =>
    isSameName(column, weightColumnOf((await openPinned(context)).model));
  const hasTransformer = componentFor(context.recipe, 'transformer', 'score') !== undefined;
  return {
    memory,
    subsetColumns: expected?.subsetColumns ?? [],
    async reads(column) {
      if ((await modelReads()).some((name) => isSameName(name, column))) return true;
      return hasTransformer && mentions(await source(), column) && !(await isWeight(column));
    },
  };
}

async function checkAgainstModel(context: StageContext, tables: Tables) {
  const { store, config } = context;
  const { version } = context.stageCode;
  const kind = version && kindOfVersion(version);
  const open = async () => (await openPinned(context)).model;
  const expected = version && (await kind?.expectInScoring({ store, version, open }));
  const model = scoringModel(context, await memoryOf(store, config, version), expected);
  const check = async (rows: Tables): Promise<Findings> => {
    const found = newFindings(context, kind);
    await checkScoringTable(found, rows, model);
    return found;
  };
  const { findings, shifts, stops: all } = await check(tables);
  const stops: Findings['stops'] = [];
  for (const stop of all) if (stop.column === undefined || (await model.reads(stop.column))) stops.push(stop);
  const excused = await expected?.excuse?.(findings, tables, async (rows) => (await check(rows)).findings);
  return { findings: excused ?? findings, shifts, stops };
}

function refuseRows(stops: Findings['stops'], remedy: (columns: string[]) => string): void {
  if (stops.length === 0) return;
  const shown = stops.slice(0, MAX_WARNINGS);
  const columns = shown.flatMap(({ column }) => column ?? []);
  throw new BraiseError(`${shown.map(({ message }) => message).join(' ')} Nothing was saved. ${remedy(columns)}`);
}

/** Runs the recipe's own checks, and reports what they find together with what the `builtIn` ones have. */
export async function checkScoringByRecipe(
  context: StageContext,
  tables: Tables,
  builtIn: Pick<Findings, 'findings' | 'shifts'> = { findings: [], shifts: [] },
): Promise<void> {
  const byRecipe = await checkByRecipe(context, tables);
  refuseRows(byRecipe.stops, () => 'Mend the data, or change the check in the recipe.');
  await reportFindings(context, 'data', {
    findings: [...byRecipe.findings, ...builtIn.findings],
    shifts: builtIn.shifts,
    against: context.stageCode.version?.version,
  });
}

export async function checkScoring(context: StageContext, tables: Tables): Promise<void> {
  const { version } = context.stageCode;
  const { findings, shifts, stops } = await context.cached(
    [memoryRefs(version), version?.objects.model, context.code],
    () => checkAgainstModel(context, tables),
  );
  await checkScoringByRecipe(context, tables, { findings, shifts });
  // In a scheduled run, nobody is there to read a warning before the last good output is replaced.
  if (context.task !== 'score' || context.job.run.schedule === undefined) return;
  refuseRows(
    stops,
    (columns) =>
      'See whether columns have shifted, and mend the data or train on it as it is now. ' +
      `To score it anyway where the model can, give the schedule --set checks.ignore=${columns.join()}.`,
  );
}

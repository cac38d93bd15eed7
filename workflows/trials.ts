import type { Checkpoint, Ref, SearchPlan } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** Tries each choice on each fold, in parallel, and gives the winner and the table of all. */
export async function tune(
  run: Run,
  { ref: search, choices, folds }: SearchPlan,
  data: Checkpoint,
  schema: Ref,
): Promise<{ choice: Ref; trials: Ref }> {
  const jobs = Array.from({ length: choices * folds }, (_, index) => {
    const choice = Math.floor(index / folds);
    const fold = index % folds;
    const summary = `Trial ${choice + 1} of ${choices}${folds > 1 ? `, fold ${fold + 1} of ${folds}` : ''}`;
    return { summary, input: { data, schema, search, choice, fold } };
  });
  const { results, report } = await fanOut(run, 'trial', jobs);
  run.report(report);
  const { tuning, ...chosen } = await run.call('choose', `Choose the best of ${count(choices, 'trial')}`, {
    search,
    results: results.map(({ result }) => result),
  });
  run.note({ tuning });
  return chosen;
}

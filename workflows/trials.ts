import type { Checkpoint, Ref, SearchPlan, StageResult } from '../src/contracts/runs.js';
import type { Run } from './run.js';
import { count } from './story.js';
import { inWindow } from './window.js';

/** Tries each choice on each fold, in parallel, and gives the winner and the table of all. */
export async function tune(
  run: Run,
  { ref: search, choices, folds }: SearchPlan,
  data: Checkpoint,
  schema: Ref,
): Promise<{ choice: Ref; trials: Ref }> {
  const all = Array.from({ length: choices * folds }, (_, i) => i);
  const results: StageResult<'trial'>[] = [];
  const startedAt = Date.now();
  let code: Ref | undefined;

  // After a reset, trials that older code ran are run again, so that like is compared with like.
  for (let due = all; due.length > 0; due = all.filter((i) => results[i].code !== code)) {
    await inWindow(due, async (i) => {
      const [choice, fold] = [Math.floor(i / folds), i % folds];
      const summary = `Trial ${choice + 1} of ${choices}${folds > 1 ? `, fold ${fold + 1} of ${folds}` : ''}`;
      results[i] = await run.attempt('trial', summary, { data, schema, search, choice, fold });
      code = results[i].code;
    });
  }
  run.report({
    name: 'trial',
    cached: results.every(({ report }) => report?.cached),
    attempts: Math.max(...results.map(({ report }) => report?.attempts ?? 1)),
    seconds: (Date.now() - startedAt) / 1000,
    rows: data.rows,
  });
  const { tuning, ...chosen } = await run.call('choose', `Choose the best of ${count(choices, 'trial')}`, {
    search,
    results: results.map(({ result }) => result),
  });
  run.note({ tuning });
  return chosen;
}

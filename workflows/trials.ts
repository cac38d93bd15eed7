import type { StageReport } from '../src/contracts/runs.js';
import { searchRounds } from '../src/contracts/stages.js';
import type { Checkpoint, Ref, SearchPlan } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** Tries each choice on each fold, in parallel, and gives the winner and the table of all. */
export async function tune(
  run: Run,
  plan: SearchPlan,
  data: Checkpoint,
  schema: Ref,
): Promise<{ choice: Ref; trials: Ref }> {
  const { ref: search, choices, folds } = plan;
  const sizes = searchRounds(plan);
  // Each choice's folds in turn, from the last round that it reached.
  const results: Ref[] = [];
  let running = Array.from({ length: choices }, (_, choice) => choice);
  let report: StageReport | undefined;

  for (const [round, size] of sizes.entries()) {
    if (round > 0)
      running = await run.call('narrow', `Keep the best ${count(size, 'trial')}`, { search, results, keep: size });
    const parts = 3 ** (sizes.length - 1 - round);
    const jobs = running.flatMap((choice) =>
      Array.from({ length: folds }, (_, fold) => ({
        summary:
          `Trial ${choice + 1} of ${choices}${folds > 1 ? `, fold ${fold + 1} of ${folds}` : ''}` +
          (parts > 1 ? `, on 1/${parts} of the rows` : ''),
        input: { data, schema, search, choice, fold, share: parts > 1 ? 1 / parts : undefined },
      })),
    );
    const done = await fanOut(run, 'trial', jobs, report);
    jobs.forEach(({ input }, i) => (results[input.choice * folds + input.fold] = done.results[i].result));
    report = done.report;
  }
  if (report) run.report(report);
  const { tuning, ...chosen } = await run.call('choose', `Choose the best of ${count(choices, 'trial')}`, {
    search,
    results,
  });
  run.note({ tuning });
  return chosen;
}

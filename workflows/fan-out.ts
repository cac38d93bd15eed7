import { CancellationScope } from '@temporalio/workflow';
import type { StageResult } from '../src/contracts/activities.js';
import type { StageReport } from '../src/contracts/runs.js';
import { addToReport, fanOutOf, type StageInput, type StageName } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import type { Run } from './run.js';

/** Well above a worker's slots, so that no core waits on the server. */
const WINDOW = 64;

/** Runs `work` on each item, `window` at a time. The first failure cancels the rest. */
export async function inWindow(items: number[], work: (item: number) => Promise<void>, window = WINDOW): Promise<void> {
  const scope = new CancellationScope();
  const queue = items.values();
  const lane = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  try {
    await scope.run(() => Promise.all(items.slice(0, window).map(lane)));
  } catch (error) {
    scope.cancel();
    throw error;
  }
}

/**
 * Runs a stage once for each job, side by side. All results come from the one `code`. The report adds to `earlier`,
 * which is about the jobs of earlier pages.
 */
export async function fanOut<Name extends StageName>(
  run: Run,
  name: Name,
  jobs: { summary: string; input: StageInput<Name> }[],
  earlier?: StageReport,
): Promise<{ results: StageResult<Name>[]; code?: Ref; report: StageReport }> {
  const all = [...jobs.keys()];
  const results: StageResult<Name>[] = [];
  const startedAt = Date.now();
  let code: Ref | undefined;

  // After a reset the newest results come from the worker's present code, and those from older code are made again.
  for (let due = all; due.length > 0; due = all.filter((index) => results[index].code !== code)) {
    await inWindow(due, async (index) => {
      results[index] = await run.attempt(name, jobs[index].summary, jobs[index].input);
      code = results[index].code;
    });
  }

  let report = earlier ?? { name, cached: true, attempts: 1, seconds: 0 };
  for (const result of results) if (result.report) report = addToReport(fanOutOf(name), report, result.report);
  const seconds = Math.round((earlier?.seconds ?? 0) * 1000 + Date.now() - startedAt) / 1000;
  return { results, code, report: { ...report, seconds } };
}

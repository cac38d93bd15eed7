import type { Checkpoint, Ref, StageReport, StageResult } from '../src/contracts/runs.js';
import type { Run } from './run.js';
import { count } from './story.js';
import { inWindow } from './window.js';

/** How many partitions one run scores before it continues as new. */
const PAGE = 250;

/** How far scoring has come. */
export interface Scoring {
  data: Checkpoint;
  partitionRows: number;
  partitions: number;
  /** The partitions before this one are done, all by the same `code`, and gave `rows` rows. */
  next: number;
  code?: Ref;
  rows: number;
  /** Lists of the scored partitions of earlier runs. */
  pages: Ref[];
  report: StageReport;
}

export function beginScoring(data: Checkpoint, partitionRows: number): Scoring {
  // Even no rows make one partition, whose columns the output needs.
  const partitions = Math.max(1, Math.ceil(data.rows / partitionRows));
  const report = { name: 'score', cached: true, attempts: 1, seconds: 0 };
  return { data, partitionRows, partitions, next: 0, rows: 0, pages: [], report };
}

/** Scores the next page of partitions. The last page's come back as `parts`; any other's are added to `pages`. */
export async function scorePage(run: Run, before: Scoring): Promise<{ scoring: Scoring; parts: Ref[] }> {
  const { data, partitionRows, partitions, next } = before;
  const page = Array.from({ length: Math.min(PAGE, partitions - next) }, (_, i) => next + i);
  const results: StageResult<'score'>[] = [];
  const startedAt = Date.now();
  let code = before.code;

  // After a reset the newest results come from the worker's present code, and those from older code are made again.
  for (let due = page; due.length > 0; due = page.filter((index) => results[index - next].code !== code)) {
    await inWindow(due, async (index) => {
      const offset = index * partitionRows;
      const rows = Math.min(partitionRows, data.rows - offset);
      const summary = `Partition ${index + 1} of ${partitions}: ${count(rows, 'row')}`;
      results[index - next] = await run.attempt('score', summary, { data, offset, rows });
      code = results[index - next].code;
    });
  }
  if (next > 0 && code !== before.code) return { scoring: beginScoring(data, partitionRows), parts: [] };

  const rows = results.reduce((sum, result) => sum + result.data.rows, before.rows);
  const report = {
    name: 'score',
    cached: before.report.cached && results.every((result) => result.report?.cached),
    attempts: Math.max(before.report.attempts, ...results.map((result) => result.report?.attempts ?? 1)),
    seconds: Math.round(before.report.seconds * 1000 + Date.now() - startedAt) / 1000,
    rows,
  };
  run.report(report);
  const parts = results.map((result) => result.data.ref);
  const scoring = { ...before, next: next + page.length, code, rows, report };
  if (scoring.next === partitions) return { scoring, parts };
  const list = await run.call('gather', `List partitions ${next + 1} to ${scoring.next}`, { parts });
  return { scoring: { ...scoring, pages: [...before.pages, list] }, parts: [] };
}

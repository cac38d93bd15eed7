import type { StageReport } from '../src/contracts/runs.js';
import { countPartitions, type SavedFrom } from '../src/contracts/stages.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** How many partitions one run scores before it continues as new. */
const PAGE = 250;

/** How far scoring has come. */
export interface ScoringProgress {
  data: Checkpoint;
  source?: SavedFrom;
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

export function beginScoring(data: Checkpoint, partitionRows: number, source?: SavedFrom): ScoringProgress {
  const partitions = countPartitions(data.rows, partitionRows);
  const report = { name: 'score', cached: true, attempts: 1, seconds: 0 };
  return { data, source, partitionRows, partitions, next: 0, rows: 0, pages: [], report };
}

/** Scores the next page of partitions. The last page's come back as `parts`; any other's are added to `pages`. */
export async function scorePage(
  run: Run,
  before: ScoringProgress,
): Promise<{ scoring: ScoringProgress; parts: Ref[] }> {
  const { data, partitionRows, partitions, next } = before;
  const jobs = Array.from({ length: Math.min(PAGE, partitions - next) }, (_, i) => {
    const offset = (next + i) * partitionRows;
    const rows = Math.min(partitionRows, data.rows - offset);
    return {
      summary: `Partition ${next + i + 1} of ${partitions}: ${count(rows, 'row')}`,
      input: { data, offset, rows },
    };
  });
  const { results, code, report } = await fanOut(run, 'score', jobs, before.report);
  if (next > 0 && code !== before.code) return { scoring: beginScoring(data, partitionRows, before.source), parts: [] };

  const rows = results.reduce((sum, result) => sum + result.data.rows, before.rows);
  run.report(report);
  const parts = results.map((result) => result.data.ref);
  const scoring = { ...before, next: next + jobs.length, code, rows, report };
  if (scoring.next === partitions) return { scoring, parts };
  const list = await run.call('gather', `List partitions ${next + 1} to ${scoring.next}`, { parts });
  return { scoring: { ...scoring, pages: [...before.pages, list] }, parts: [] };
}

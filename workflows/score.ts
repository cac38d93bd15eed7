import { makeContinueAsNewFunc, workflowInfo } from '@temporalio/workflow';
import type { RunResult, ScoreInput } from '../src/contracts/runs.js';
import { rowsForModel } from './cases.js';
import { beginScoring, scorePage, type ScoringProgress } from './partitions.js';
import { Pieces } from './pieces.js';
import { Run, type RunState } from './run.js';
import { count } from './story.js';

type Continuable = ScoreInput & { continued?: { state: RunState; scoring: ScoringProgress } };

/** pin the model → load → transform → plan → score × N → save */
export async function scoreWorkflow(input: ScoreInput): Promise<RunResult> {
  const { continued: given, ...request } = (input ?? {}) as Continuable;
  // "Start like this one" copies a continuation too, but means a run from the start.
  const continued = workflowInfo().continuedFromExecutionRunId ? given : undefined;
  const run = continued ? Run.resume(continued.state) : Run.begin('score', request);
  return run.complete(request, () => scoreData(run, request, continued?.scoring));
}

/** @internal Whichever workflow calls it, a long run continues as `scoreWorkflow`. */
export async function scoreData(run: Run, input: ScoreInput, begun?: ScoringProgress): Promise<void> {
  const planned = begun ?? (await planScoring(run, input));
  const { scoring, parts } =
    planned.next < planned.partitions ? await scorePage(run, planned) : { scoring: planned, parts: [] };
  if (scoring.next < scoring.partitions) {
    const continueAsNew = makeContinueAsNewFunc<(input: Continuable) => Promise<RunResult>>({
      workflowType: 'scoreWorkflow',
    });
    await continueAsNew({ ...input, continued: { state: run.handOver(), scoring } });
  }
  const { pages, rows, partitions, source, report } = scoring;
  const scored = scoring === planned ? report : undefined;
  const saved = await run.stage('save', `Save ${count(rows, 'row')}`, { pages, parts, rows, source, scored });
  run.note({ output: { rows: saved.rows, partitions, datasetId: saved.datasetId } });
}

/** Where the table's pieces can be the partitions, they come back scored. */
async function planScoring(run: Run, { where, partitionRows }: ScoreInput): Promise<ScoringProgress> {
  const pieces = new Pieces(run);
  const flows = !where && partitionRows === undefined;
  const loaded = await pieces.load('Load the data to score', flows);
  const done = flows ? await pieces.transform(loaded) : undefined;
  const transformed = await run.stage('transform', `Transform ${count(loaded.data.rows, 'row')}`, {
    data: loaded.data,
    done,
    earlier: done && pieces.reportOn('transform'),
  });
  const { data } = await rowsForModel(run, loaded.data, transformed);
  await run.stage('check', 'Check the data', { loaded: loaded.data, data });
  const plan = await run.stage('plan', `Plan partitions for ${count(data.rows, 'row')}`, {
    data,
    where,
    partitionRows,
  });
  const { recommends } = plan;
  const source = { data: loaded.data, original: loaded.original, recommends };
  const scoring = beginScoring(plan.data, plan.partitionRows, source);
  // A user may be in several pieces, and is to get one list.
  const scored = !recommends && done?.code === transformed.code && (await pieces.score(done.shares, plan.code));
  if (!scored) return scoring;
  run.report(scored.report);
  return { ...scoring, ...scored, next: scored.partitions, rows: scored.report.rows };
}

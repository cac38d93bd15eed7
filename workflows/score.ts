import { continueAsNew, workflowInfo } from '@temporalio/workflow';
import { beginScoring, scorePage, type Scoring } from './partitions.js';
import { Run, type RunState } from './run.js';
import { count } from './story.js';
import type { RunResult, ScoreInput } from './types.js';

interface Continuation {
  continued?: { state: RunState; scoring: Scoring };
}

/** pin the model → load → transform → plan → score × N → save */
export async function scoreWorkflow(input: ScoreInput & Continuation): Promise<RunResult> {
  // "Start like this one" copies a continuation too, but means a run from the start.
  const continued = workflowInfo().continuedFromExecutionRunId ? input.continued : undefined;
  const run = continued ? Run.resume(continued.state) : Run.begin('score', input);
  return run.complete({ ...input, continued: undefined } as ScoreInput, async () => {
    const { scoring, parts } = await scorePage(run, continued?.scoring ?? (await planScoring(run, input)));
    if (scoring.next < scoring.partitions) {
      await continueAsNew<typeof scoreWorkflow>({ ...input, continued: { state: run.handOver(), scoring } });
    }
    const { pages, rows, partitions } = scoring;
    const saved = await run.stage('save', `Save ${count(rows, 'row')}`, { pages, parts, rows });
    run.note({ output: { rows: saved.rows, partitions, datasetId: saved.datasetId } });
  });
}

async function planScoring(run: Run, { where, partitionRows }: ScoreInput): Promise<Scoring> {
  const loaded = await run.stage('load', 'Load the data to score', {});
  const { data } = await run.stage('transform', `Transform ${count(loaded.data.rows, 'row')}`, { data: loaded.data });
  const plan = await run.stage('plan', `Plan partitions for ${count(data.rows, 'row')}`, {
    data,
    where,
    partitionRows,
  });
  return beginScoring(plan.data, plan.partitionRows);
}

import type { RunInput, RunResult } from '../src/contracts/runs.js';
import { rowsForModel } from './cases.js';
import { Pieces } from './pieces.js';
import { Run } from './run.js';
import { count } from './story.js';

/** load → transform → features → save */
export async function featureWorkflow(input: RunInput): Promise<RunResult> {
  const run = Run.begin('features', input);
  return run.complete(input, async () => {
    const loaded = await new Pieces(run).load('Load the input data');
    const summary = `Transform ${count(loaded.data.rows, 'row')}`;
    const transformed = await run.stage('transform', summary, { data: loaded.data });
    const { data } = await rowsForModel(run, loaded.data, transformed);
    const features = await run.stage('features', `Fit and apply features to ${count(data.rows, 'row')}`, { data });
    const { ref, rows } = features.data;
    const saved = await run.stage('save', `Save ${count(rows, 'row')}`, {
      pages: [],
      parts: [ref],
      rows,
      source: { data: loaded.data, original: loaded.original },
    });
    run.note({ output: { rows: saved.rows, datasetId: saved.datasetId } });
  });
}

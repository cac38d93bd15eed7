import { Run } from './run.js';
import { count } from './story.js';
import { tune } from './trials.js';
import type { RunInput, RunResult } from './types.js';

/** load → transform → split → trials → features → train → evaluate → register */
export async function trainWorkflow(input: RunInput): Promise<RunResult> {
  const run = Run.begin('train', input);
  return run.complete(input, async () => {
    const { data, schema } = await run.stage('load', 'Load the training data', {});
    const transformed = await run.stage('transform', `Transform ${count(data.rows, 'row')}`, { data });
    const { train, test, search } = await run.stage('split', `Split ${count(transformed.data.rows, 'row')}`, {
      data: transformed.data,
      schema,
    });
    run.note({ split: { train: train.rows, test: test.rows } });

    // The winner may have parameters for the feature pipeline, so the trials come first.
    const { choice, trials } = (search && (await tune(run, search, train, schema))) ?? {};
    const features = await run.stage('features', `Fit features on ${count(train.rows, 'row')}`, {
      data: train,
      choice,
    });
    const trained = await run.stage('train', `Train on ${count(features.data.rows, 'row')}`, {
      data: features.data,
      features: features.fitted,
      choice,
    });
    run.note({ notes: trained.notes });
    const { metrics, baseline, details } = await run.stage('evaluate', `Evaluate on ${count(test.rows, 'row')}`, {
      data: test,
      model: trained.model,
    });
    run.note({ metrics, baseline });

    const { model } = await run.stage('register', 'Register the model', {
      model: trained.model,
      modelCode: trained.code,
      transformerCode: transformed.code,
      configRead: transformed.configRead,
      schema,
      evaluation: details,
      trials,
      rows: train.rows,
    });
    run.note({ model });
  });
}

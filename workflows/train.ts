import type { StageResult } from '../src/contracts/activities.js';
import type { RunInput, RunResult } from '../src/contracts/runs.js';
import type { Loaded, StageInput } from '../src/contracts/stages.js';
import type { Checkpoint, ModelId, ModelObjects, Ref } from '../src/contracts/values.js';
import { blendModel } from './blend.js';
import { fitForecast } from './forecast.js';
import { keysFromSplit } from './patches.js';
import { Pieces } from './pieces.js';
import { Run } from './run.js';
import { count } from './story.js';
import { tune } from './trials.js';

/** load → transform → split → trials → features → train → fits → blend → evaluate → register */
export async function trainWorkflow(input: RunInput): Promise<RunResult> {
  const run = Run.begin('train', input);
  return run.complete(input, async () => {
    const { live } = await trainModel(run, await readTrainingData(run));
    run.note({ live });
  });
}

/** @internal */
export interface TrainingData {
  loaded: Loaded;
  transformed: StageResult<'transform'>;
  checked: StageResult<'check'>;
}

/** @internal */
export interface Trained {
  id: ModelId;
  live?: boolean;
  test: Checkpoint;
  choice?: Ref;
  registered: StageInput<'register'>;
  forecast?: StageInput<'compare'>['forecast'];
}

/** @internal */
export async function readTrainingData(run: Run): Promise<TrainingData> {
  const loaded = await new Pieces(run).load('Load the training data');
  const { data } = loaded;
  const transformed = await run.stage('transform', `Transform ${count(data.rows, 'row')}`, { data });
  const checked = await run.stage('check', 'Check the data', { loaded: data, data: transformed.data });
  return { loaded, transformed, checked };
}

/** @internal */
export async function fit(run: Run, data: Checkpoint, choice?: Ref): Promise<{ model: Ref; modelCode: Ref }> {
  const features = await run.stage('features', `Fit features on ${count(data.rows, 'row')}`, { data, choice });
  const { model, code, notes, blend } = await run.stage('train', `Train on ${count(features.data.rows, 'row')}`, {
    data: features.data,
    features: features.fitted,
    choice,
  });
  run.note({ notes });
  return { model: blend ? await blendModel(run, model, blend) : model, modelCode: code };
}

/** @internal */
export async function trainModel(run: Run, { loaded, transformed, checked }: TrainingData): Promise<Trained> {
  const { schema } = loaded;
  const { data } = transformed;
  const { train, test, parts, cutOff, search, forecast, ...split } = await run.stage(
    'split',
    `Split ${count(data.rows, 'row')}`,
    {
      data,
      schema,
      loaded: loaded.data,
    },
  );
  const shared = {
    transformerCode: transformed.code,
    configRead: transformed.configRead,
    schema,
    profile: checked.profile,
  };
  const register = async (objects: ModelObjects): Promise<Trained> => {
    const { lineage, changes } = checked;
    const registered = { objects, rows: train.rows, lineage, changes, reads: [...run.reads] };
    const { model, live } = await run.stage('register', 'Register the model', registered);
    run.note({ model });
    return { id: model, live, test, registered };
  };
  if (forecast) {
    const fitted = await fitForecast(run, { loaded: loaded.data, data }, forecast);
    return {
      ...(await register({ ...fitted, ...shared })),
      forecast: { panel: forecast.panel, backtest: fitted.backtest },
    };
  }
  run.note({ split: { train: train.rows, test: test.rows, cutOff } });

  // The winner may have parameters for the feature pipeline, so the trials come first.
  const { choice, trials } = (search && (await tune(run, search, train, schema))) ?? {};
  const fitted = await fit(run, train, choice);
  const testing = { data: test, model: fitted.model, all: data, schema, loaded: loaded.data, parts };
  const { metrics, baseline, details, summary, usage, trainingKeys, ranges, insight } = await run.stage(
    'evaluate',
    `Evaluate on ${count(test.rows, 'row')}`,
    testing,
  );
  run.note({ metrics, baseline, summary: insight });

  const evidence = {
    trainingKeys: trainingKeys ?? keysFromSplit(split),
    usage,
    trials,
    evaluation: details,
    summary,
    ranges,
  };
  return { ...(await register({ ...fitted, ...shared, ...evidence })), choice };
}

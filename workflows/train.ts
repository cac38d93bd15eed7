import type { StageResult } from '../src/contracts/activities.js';
import type { RunInput, RunResult } from '../src/contracts/runs.js';
import type { Loaded, StageInput } from '../src/contracts/stages.js';
import type { Checkpoint, ModelId, ModelObjects, Ref } from '../src/contracts/values.js';
import { blendModel } from './blend.js';
import { rowsForModel } from './cases.js';
import { fitForecast } from './forecast.js';
import { keysFromSplit } from './patches.js';
import { Pieces } from './pieces.js';
import { Run } from './run.js';
import { count } from './story.js';
import { tune } from './trials.js';

/** Of a blend's budget. The refit needs little, since it fits only the candidates that were picked. */
const REFIT_SHARE = 0.25;

/** load → transform → split → trials → features → train → fits → blend → the same on all rows → evaluate → register */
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
  /** For a model of events, whose cases take the place of the transformed rows. */
  cases?: Ref;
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
export async function readTrainingData(run: Run, given?: Loaded): Promise<TrainingData> {
  const loaded = given ?? (await new Pieces(run).load('Load the training data'));
  const { data } = loaded;
  const transformed = await run.stage('transform', `Transform ${count(data.rows, 'row')}`, { data });
  if (transformed.inferred) run.prepared.settings = transformed.inferred.settings;
  const rows = await rowsForModel(run, data, transformed);
  const checked = await run.stage('check', 'Check the data', { loaded: data, data: rows.data });
  return { loaded, transformed: { ...transformed, data: rows.data }, cases: rows.record, checked };
}

interface Fitting extends Pick<StageInput<'train'>, 'choice' | 'tested' | 'tables' | 'heldOut'> {
  /** The fraction of a blend's budget that this fit may use. */
  budgetShare?: number;
}

/** @internal */
export async function fit(
  run: Run,
  data: Checkpoint,
  { choice, tested, tables, heldOut, budgetShare = 1 }: Fitting,
): Promise<{ model: Ref; modelCode: Ref }> {
  const features = await run.stage('features', `Fit features on ${count(data.rows, 'row')}`, { data, choice });
  // A report takes the place of the one before on the same stage, and so has to count that one's time too.
  const last = run.state.findings.stages.at(-1);
  const summary = `Train ${tested ? 'again on all' : 'on'} ${count(features.data.rows, 'row')}`;
  const { model, code, notes, blend } = await run.stage('train', summary, {
    data: features.data,
    features: features.fitted,
    choice,
    tested,
    tables,
    heldOut,
    earlier: tested && last?.name === 'train' ? last : undefined,
  });
  // A refit is told its task, and the first note, on why that is the task, stays.
  const why = tested ? (run.state.findings.notes?.slice(0, 1) ?? []) : [];
  run.note({ notes: notes && [...why, ...notes.slice(why.length)] });
  if (!blend) return { model, modelCode: code };
  const budgetSeconds = blend.budgetSeconds && budgetShare * blend.budgetSeconds;
  return { model: await blendModel(run, model, { ...blend, budgetSeconds }), modelCode: code };
}

/** @internal */
export async function trainModel(run: Run, { loaded, transformed, cases, checked }: TrainingData): Promise<Trained> {
  const { schema } = loaded;
  const { data } = transformed;
  const { train, test, refit, parts, cutOff, search, forecast, ...split } = await run.stage(
    'split',
    `Split ${count(data.rows, 'row')}`,
    {
      data,
      schema,
      loaded: loaded.data,
      label: checked.label,
    },
  );
  const shared = {
    transformerCode: transformed.code,
    configRead: transformed.configRead,
    schema,
    profile: checked.profile,
    cases,
  };
  const register = async (objects: ModelObjects): Promise<Trained> => {
    const { lineage, changes } = checked;
    const registered = { objects, rows: (refit ?? train).rows, lineage, changes, reads: [...run.reads] };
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
  run.note({ split: { train: train.rows, test: test.rows, cutOff, timeColumn: transformed.inferred?.timeColumn } });

  // The winner may have parameters for the feature pipeline, so the trials come first.
  const { choice, trials } = (search && (await tune(run, search, train, schema))) ?? {};
  const fitting = { choice, tables: { loaded: loaded.data, data } };
  const beforeTest = refit ? { budgetShare: 1 - REFIT_SHARE } : { heldOut: test };
  const fitted = await fit(run, train, { ...fitting, ...beforeTest });
  const refitted = refit && (await fit(run, refit, { ...fitting, budgetShare: REFIT_SHARE, tested: fitted.model }));
  run.note({ refit: refit && { rows: refit.rows } });
  const models = refitted ? { ...refitted, tested: fitted.model } : fitted;
  const testing = {
    data: test,
    model: fitted.model,
    refitted: refitted?.model,
    all: data,
    schema,
    loaded: loaded.data,
    parts,
  };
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
  return { ...(await register({ ...models, ...shared, ...evidence })), choice };
}

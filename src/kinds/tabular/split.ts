// Splits a table into the rows to train on and the rows to test on.
import { BraiseError } from '../../base/errors.js';
import { planOrNone, resamplingPlan } from '../../config/resampling.js';
import { setting } from '../../config/settings.js';
import type { StageOutput } from '../../contracts/stages.js';
import { DataFrame } from '../../data/dataframe.js';
import { namesOf, type Field } from '../../data/field.js';
import { cutOffOf, randomSplitWarning } from '../../evaluation/split-notes.js';
import { dealSides, splitSides, type Sides } from '../../evaluation/splits.js';
import { challengerSides } from '../../gate/challenger-split.js';
import { drawOf, findParts, partsFromSides, readTrainingRows } from '../../model/training-rows.js';
import { memoryOf } from '../../model/memory.js';
import { evaluatorFor, usesDefault } from '../../recipe/run-evaluator.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { Registry } from '../../registry/registry.js';
import { DamagedError } from '../../store/documents.js';
import type { PlanInput, PlanScope } from '../kind.js';

/** Enough to hold the last few nights, each with a challenger and perhaps its refit. */
const RECENT = 12;

interface Split {
  train: DataFrame;
  test: DataFrame;
  /** Known only for the default split. */
  sides?: Sides;
}

interface Champion {
  version: ModelVersion;
  ends: number[];
}

/** A champion that the store has damaged is for the gate to report. */
async function championOf({ store }: PlanScope, name: string | undefined): Promise<Champion | undefined> {
  const registry = new Registry(store);
  try {
    const version = name === undefined ? undefined : await registry.live(name);
    if (!version) return undefined;
    await registry.verify(version);
    const since = (await registry.latest(version.name, RECENT)).filter((other) => other.version >= version.version);
    return { version, ends: [...new Set(since.flatMap(({ lineage }) => lineage?.lastTime ?? []))] };
  } catch (error) {
    if (error instanceof DamagedError) return undefined;
    throw error;
  }
}

async function defaultSplit(scope: PlanScope, input: PlanInput, data: DataFrame, champion?: Champion): Promise<Split> {
  const { config, store } = scope;
  let sides = await splitSides(data, resamplingPlan(config), setting(config, 'evaluation.trainRatio'));
  if (champion) {
    const { version, ends } = champion;
    const rival = {
      rows: await readTrainingRows(store, version.objects.trainingKeys),
      label: (await memoryOf(store, config, version)).label,
      ends,
    };
    sides = await challengerSides(config, { loaded: await scope.open(input.loaded ?? input.data), data }, sides, rival);
  }
  const [train, test] = dealSides(data, sides);
  return { train, test, sides };
}

async function recipesSplit({ recipe, config }: PlanScope, data: DataFrame): Promise<Split> {
  const parts = await evaluatorFor(recipe, 'split').split(config, data);
  if (!Array.isArray(parts) || parts.length !== 2 || !parts.every((part) => part instanceof DataFrame))
    throw new BraiseError('split must return two DataFrames: [train, test].');
  return { train: parts[0], test: parts[1] };
}

async function splitData(scope: PlanScope, input: PlanInput, champion?: Champion) {
  const { store, config } = scope;
  const isDefault = usesDefault(scope.recipe, 'split');
  const loadedColumns = namesOf(await store.getValue<Field[]>(input.schema));
  const data = (await scope.open(input.data)).withProvenance({ loadedColumns });
  const { sides, ...made } = await (isDefault ? defaultSplit(scope, input, data, champion) : recipesSplit(scope, data));
  const [train, test] = await Promise.all([scope.checkpoint(made.train), scope.checkpoint(made.test)]);
  if (train.rows === 0) {
    const cause =
      input.data.rows === 0
        ? 'The transformer left no rows. Check its filters'
        : 'The split left no rows to train on. Give more data, or split it otherwise';
    throw new BraiseError(`${cause}.`);
  }
  const tested = await scope.open(test);
  const draw = isDefault ? drawOf(resamplingPlan(config), setting(config, 'evaluation.trainRatio')) : undefined;
  const parts = sides ? partsFromSides(sides) : await findParts(data, await scope.open(train), tested);
  return {
    train,
    test,
    parts: await store.putValue({ ...parts, draw }, 'the split'),
    cutOff: await cutOffOf(tested, planOrNone(config)),
    advice: isDefault && test.rows > 0 ? await randomSplitWarning(data, config) : undefined,
  };
}

export async function planSplit(scope: PlanScope, input: PlanInput): Promise<StageOutput<'split'>> {
  const isDefault = usesDefault(scope.recipe, 'split');
  const champion = await championOf(scope, input.rival);
  const rival = isDefault && champion && [champion.version.objects.trainingKeys, champion.ends];
  const { advice, ...split } = await scope.cached([isDefault || scope.code, rival], () =>
    splitData(scope, input, champion),
  );
  // A schedule need not hear the advice every night.
  if (advice && !champion) scope.warn(advice);
  return split;
}

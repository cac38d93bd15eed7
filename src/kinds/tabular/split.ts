// Splits a table into the rows to train on and the rows to test on.
import { BraiseError } from '../../base/errors.js';
import type { ConfigProperties } from '../../config/properties.js';
import { planOrNone, resamplingPlan, type ResamplingPlan } from '../../config/resampling.js';
import { setting } from '../../config/settings.js';
import type { StageOutput } from '../../contracts/stages.js';
import type { Checkpoint } from '../../contracts/values.js';
import { DataFrame } from '../../data/dataframe.js';
import { findField, kindOf, namesOf, type Field } from '../../data/field.js';
import { cutByTime, cutOffOf, dealSides, splitSides, timesToSplit, type Sides } from '../../evaluation/splits.js';
import { earliestTestTime, keepSides } from '../../gate/challenger-split.js';
import {
  drawOf,
  findParts,
  hasLabels,
  labelledRows,
  partsFromSides,
  readTrainingRows,
} from '../../model/training-rows.js';
import { evaluatorFor, usesDefault } from '../../recipe/run-evaluator.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { Registry } from '../../registry/registry.js';
import { DamagedError } from '../../store/documents.js';
import type { PlanInput, PlanScope } from '../kind.js';

/** Enough to reach past several challengers on one table. */
const RECENT = 12;

interface Split {
  train: DataFrame;
  test: DataFrame;
  /** Known only for the default split. */
  sides?: Sides;
}

/** Another kind may choose the share to train on. */
type SplitInput = PlanInput & { trainRatio?: number };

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

async function requireDatesForGap(data: DataFrame, { by, column, gap }: ResamplingPlan): Promise<void> {
  const field = findField(await data.schema(), column);
  if (gap === undefined || (by === 'time' && (!field || kindOf(field) === 'time'))) return;
  throw new BraiseError(
    '"evaluation.gap" needs a split by dates. Name their column in evaluation.timeColumn, or leave the gap out.',
  );
}

async function defaultSides(scope: PlanScope, input: SplitInput, data: DataFrame, champion?: Champion): Promise<Sides> {
  const { config, store } = scope;
  const plan = resamplingPlan(config);
  await requireDatesForGap(data, plan);
  const trainRatio = input.trainRatio ?? setting(config, 'evaluation.trainRatio');
  const tables = { loaded: await scope.open(input.loaded ?? input.data), data };
  const rival = champion && {
    rows: await readTrainingRows(store, champion.version.objects.trainingKeys),
    ends: champion.ends,
  };
  if (plan.by !== 'time') {
    const sides = await splitSides(data, plan, trainRatio);
    return rival ? keepSides(tables, sides, rival, { plan, trainRatio }) : sides;
  }
  // The newest labels may not be in yet, so the cut is made among the rows that have one.
  const isLabelled = await hasLabels(data, input.label);
  const hasAny = isLabelled.includes(1);
  const times = (await timesToSplit(data, plan)).map((time, row) => (isLabelled[row] || !hasAny ? time : NaN));
  const earliest = rival && (await earliestTestTime(tables, times, rival, setting(config, 'retrain.minRows')));
  return cutByTime(times, plan, { from: trainRatio, earliest });
}

async function defaultSplit(scope: PlanScope, input: SplitInput, data: DataFrame, champion?: Champion): Promise<Split> {
  const sides = await defaultSides(scope, input, data, champion);
  const [train, test] = dealSides(data, sides);
  return { train, test, sides };
}

async function recipesSplit({ recipe, config }: PlanScope, data: DataFrame): Promise<Split> {
  const parts = await evaluatorFor(recipe, 'split').split(config, data);
  if (!Array.isArray(parts) || parts.length !== 2 || !parts.every((part) => part instanceof DataFrame))
    throw new BraiseError('split must return two DataFrames: [train, test].');
  return { train: parts[0], test: parts[1] };
}

async function checkpointLabelled(scope: PlanScope, input: PlanInput, data: DataFrame): Promise<Checkpoint> {
  const labelled = await labelledRows(data, input.label);
  return labelled === data ? input.data : scope.checkpoint(labelled);
}

async function splitData(scope: PlanScope, input: SplitInput, refits: boolean, champion?: Champion) {
  const { store, config } = scope;
  const isDefault = usesDefault(scope.recipe, 'split');
  const loadedColumns = namesOf(await store.getValue<Field[]>(input.schema));
  const data = (await scope.open(input.data)).withProvenance({ loadedColumns });
  const { sides, ...made } = await (isDefault ? defaultSplit(scope, input, data, champion) : recipesSplit(scope, data));
  const [train, test] = await Promise.all([scope.checkpoint(made.train), scope.checkpoint(made.test)]);
  if (train.rows === 0) {
    const remedy = planOrNone(config)?.gap
      ? 'Give a longer history, or a shorter evaluation.gap'
      : 'Give more data, or split it otherwise';
    const cause =
      input.data.rows === 0
        ? 'The transformer left no rows. Check its filters'
        : `The split left no rows to train on. ${remedy}`;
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
    refit: refits && test.rows > 0 ? await checkpointLabelled(scope, input, data) : undefined,
  };
}

/** A recipe's own split may leave rows out for a reason. */
export function isRefitted(config: ConfigProperties, hasDefaultSplit: boolean): boolean {
  return setting(config, 'retrain.refit') ?? hasDefaultSplit;
}

export async function planSplit(scope: PlanScope, input: SplitInput): Promise<StageOutput<'split'>> {
  const isDefault = usesDefault(scope.recipe, 'split');
  const champion = await championOf(scope, input.rival);
  const rival = isDefault && champion && [champion.version.objects.trainingKeys, champion.ends];
  const refits = isRefitted(scope.config, isDefault);
  return scope.cached([isDefault || scope.code, rival, refits, input.trainRatio], () =>
    splitData(scope, input, refits, champion),
  );
}

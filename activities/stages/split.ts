import { BraiseError } from '../../src/base/errors.js';
import { planOrNone, resamplingPlan } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { StageInput } from '../../src/contracts/stages.js';
import { DataFrame } from '../../src/data/dataframe.js';
import { namesOf, type Field } from '../../src/data/field.js';
import { cutOffOf, randomSplitWarning } from '../../src/evaluation/split-notes.js';
import { dealSides, splitSides, type Sides } from '../../src/evaluation/splits.js';
import { forecastTask } from '../../src/kinds/forecast/task.js';
import { challengerSides } from '../../src/gate/challenger-split.js';
import { drawOf, findParts, partsFromSides, readTrainingRows } from '../../src/model/training-rows.js';
import { planSearch } from '../../src/model/trials.js';
import { memoryOf } from '../../src/checks/check-table.js';
import { evaluatorFor, usesDefault } from '../../src/recipe/run-evaluator.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import { DamagedError } from '../../src/store/documents.js';
import { StageError } from '../failures.js';
import { planForecast } from '../../src/kinds/forecast/plan.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** Enough to hold the last few nights, each with a challenger and perhaps its refit. */
const RECENT = 12;

type Input = StageInput<'split'>;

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
async function championOf({ store, job }: StageContext): Promise<Champion | undefined> {
  const registry = new Registry(store);
  try {
    const version = job.run.kind === 'retrain' ? await registry.live(job.run.name) : undefined;
    if (!version) return undefined;
    await registry.verify(version);
    const since = (await registry.latest(job.run.name, RECENT)).filter((other) => other.version >= version.version);
    return { version, ends: [...new Set(since.flatMap(({ lineage }) => lineage?.lastTime ?? []))] };
  } catch (error) {
    if (error instanceof DamagedError) return undefined;
    throw error;
  }
}

async function defaultSplit(context: StageContext, input: Input, data: DataFrame, champion?: Champion): Promise<Split> {
  const { config, store } = context;
  let sides = await splitSides(data, resamplingPlan(config), setting(config, 'evaluation.trainRatio'));
  if (champion) {
    const { version, ends } = champion;
    const rival = {
      rows: await readTrainingRows(store, version.objects.trainingKeys),
      label: (await memoryOf(store, config, version)).label,
      ends,
    };
    sides = await challengerSides(
      config,
      { loaded: await context.open(input.loaded ?? input.data), data },
      sides,
      rival,
    );
  }
  const [train, test] = dealSides(data, sides);
  return { train, test, sides };
}

async function ownSplit({ recipe, config }: StageContext, data: DataFrame): Promise<Split> {
  const parts = await evaluatorFor(recipe, 'split').split(config, data);
  if (!Array.isArray(parts) || parts.length !== 2 || !parts.every((part) => part instanceof DataFrame))
    throw new BraiseError('split must return two DataFrames: [train, test].');
  return { train: parts[0], test: parts[1] };
}

async function splitData(context: StageContext, input: Input, champion?: Champion) {
  const { store, config } = context;
  const isDefault = usesDefault(context.recipe, 'split');
  context.session.host.loadedColumns = namesOf(await store.getValue<Field[]>(input.schema));
  const data = await context.open(input.data);
  const { sides, ...made } = await (isDefault ? defaultSplit(context, input, data, champion) : ownSplit(context, data));
  const [train, test] = await Promise.all([context.checkpoint(made.train), context.checkpoint(made.test)]);
  if (train.rows === 0) {
    const cause =
      input.data.rows === 0
        ? 'The transformer left no rows. Check its filters'
        : 'The split left no rows to train on. Give more data, or split it otherwise';
    throw new BraiseError(`${cause}.`);
  }
  const tested = await context.open(test);
  const draw = isDefault ? drawOf(resamplingPlan(config), setting(config, 'evaluation.trainRatio')) : undefined;
  const parts = sides ? partsFromSides(sides) : await findParts(data, await context.open(train), tested);
  return {
    train,
    test,
    parts: await store.putValue({ ...parts, draw }, 'the split'),
    cutOff: await cutOffOf(tested, planOrNone(config)),
    advice: isDefault && test.rows > 0 ? await randomSplitWarning(data, config) : undefined,
    rows: input.data.rows,
  };
}

export const split: StageBody<'split'> = async (context, input) => {
  const task = forecastTask(context.recipe, context.config);
  if (task) {
    const forecast = await context.cached([task], () => planForecast(context, task, input.data));
    return { train: input.data, test: input.data, forecast, rows: input.data.rows };
  }
  if (context.config.get('forecast.timeColumn'))
    context.warn('--time and --horizon are for a recipe without a pipeline. This one trains its own.');
  const isDefault = usesDefault(context.recipe, 'split');
  const champion = await championOf(context);
  const rival = isDefault && champion && [champion.version.objects.trainingKeys, champion.ends];
  const { advice, ...output } = await context.cached([isDefault || context.code, rival], () =>
    splitData(context, input, champion),
  );
  // A schedule need not hear it every night.
  if (advice && !champion) context.warn(advice);
  // The search is planned outside the cache, so that editing it leaves the split as it is.
  const search = await planSearch(context, context.store).catch((error: unknown) => {
    throw new StageError('trial', error);
  });
  return { ...output, search };
};

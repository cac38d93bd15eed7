import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';
import { resamplingPlan } from '../config/resampling.js';
import type { SearchPlan } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf, namesOf } from '../data/field.js';
import type { Metric } from '../evaluation/metric.js';
import { DEVIANCES, MAIN_METRICS, METRICS, metricNamed } from '../evaluation/metrics.js';
import { timelineOf } from '../evaluation/naive-forecast.js';
import { orUnscaled, scalarMetrics } from '../evaluation/scalars.js';
import { foldRows, splitRows } from '../evaluation/splits.js';
import { saveStages } from '../ml/persistence.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { runEvaluator } from '../recipe/run-evaluator.js';
import type { Choice, Search, Trial } from '../recipe/search.js';
import { searchOf } from '../recipe/tuning.js';
import type { Store } from '../store/store.js';
import { fitModel, pipelineToFit } from './fitting.js';
import { reviveModel, withChoice, type Scope } from './saved-model.js';

/** Builds the pipelines, which checks each parameter's value, so that a slip shows before the first trial. */
async function checkChoice(given: Scope, choice: Choice): Promise<void> {
  const scope = withChoice(given, choice);
  const { featurePipeline, pipeline } = scope.recipe;
  const stages = [
    ...(featurePipeline ? (await pipelineToFit(scope, 'featurePipeline')).stages : []),
    ...(pipeline?.train ? [] : (await pipelineToFit(scope, 'pipeline')).stages),
  ];
  const uids = stages.map(({ uid }) => uid);
  for (const uid of Object.keys(choice.params)) {
    if (uids.indexOf(uid) !== uids.lastIndexOf(uid)) {
      throw new BraiseError(
        `The recipe's tuning names the stage "${uid}", which both pipelines have. Give one another uid.`,
      );
    }
    if (uids.includes(uid)) continue;
    const remedy = pipeline?.train
      ? 'Tune a custom train through tuning.config.'
      : `The stages are ${listNames(uids)}.`;
    throw new BraiseError(
      `The recipe's tuning names the stage "${uid}", which no pipeline has.${didYouMean(uid, uids)} ${remedy}`,
    );
  }
}

/** Stores what the recipe's `tuning` asks to try, if anything. */
export async function planSearch(scope: Scope, store: Store): Promise<SearchPlan | undefined> {
  const { recipe, config } = scope;
  const tuning = typeof recipe.tuning === 'function' ? await recipe.tuning(config) : recipe.tuning;
  if (!tuning) return undefined;
  const search = searchOf(tuning);
  for (const choice of search.choices) await checkChoice(scope, choice);
  const ref = await store.putValue(search, "the recipe's tuning");
  return { ref, choices: search.choices.length, folds: search.folds, rounds: search.rounds };
}

/** Gives `[train, validation]`, parted in the way that the config parts training from test rows. */
async function partFold(
  { config }: Scope,
  data: DataFrame,
  { folds, trainRatio }: Search,
  fold: number,
): Promise<DataFrame[]> {
  const configured = resamplingPlan(config);
  // With the seed of the first split, no training row would be drawn into the last fold.
  const plan = { ...configured, seed: configured.seed + 1 };
  const parts = await (folds === 1 ? splitRows(data, plan, trainRatio) : foldRows(data, plan, fold, folds));
  if ((await parts[0].count()) > 0 && (await parts[1].count()) > 0) return parts;
  throw new BraiseError(
    `Fold ${fold + 1} has no rows to train or to validate on. Tune with fewer folds, or give more data.`,
  );
}

/** Not that of a split, whose draws the sample would repeat. */
const SAMPLE_SEED = 104_729;
/** On fewer rows than this, a trial says too little about how it would do on all. */
const FEWEST_ROWS = 200;

async function sampled(rows: DataFrame, share: number): Promise<DataFrame> {
  const fraction = Math.max(share, FEWEST_ROWS / (await rows.count()));
  if (fraction >= 1) return rows;
  const keys = (await rows.schema()).filter((field) => !['other', 'vector'].includes(kindOf(field)));
  return rows.randomSplit([fraction, 1 - fraction], SAMPLE_SEED, namesOf(keys))[0];
}

/** Every fitted stage, the feature pipeline's too, learns from these rows alone. */
export async function fitAll(scope: Scope, rows: DataFrame): Promise<TrainedModel> {
  const fitted =
    scope.recipe.featurePipeline && (await (await pipelineToFit(scope, 'featurePipeline')).fitTransform(rows));
  const features = fitted ? saveStages(fitted.model, scope.recipe.customStages) : [];
  return reviveModel(
    scope,
    await fitModel(scope, fitted?.transformed ?? rows, { inputs: await rows.schema(), features }),
  );
}

function resultOf(metrics: Metric[], search: Search): Trial {
  const scores = scalarMetrics(metrics);
  const names = Object.keys(scores);
  const builtIn = (name: string) => {
    const known = metricNamed(name);
    return known && METRICS[known];
  };
  const main =
    [...DEVIANCES, ...Object.values(MAIN_METRICS)].find((name) => names.includes(name)) ??
    names.find((name) => builtIn(name)?.better);
  const wanted = orUnscaled(search.metric ?? main ?? names.at(0) ?? '', scores);
  const metric =
    names.find((name) => name === wanted) ?? names.find((name) => builtIn(name) && builtIn(name) === builtIn(wanted));
  if (metric === undefined) {
    throw new BraiseError(
      `The recipe's tuning goes by "${wanted}", which the evaluator does not give as a number. It gives ${listNames(names) || 'none'}.`,
    );
  }
  const better = search.better ?? builtIn(metric)?.better;
  if (!better)
    throw new BraiseError(`Say in the recipe's tuning which way "${metric}" points: better: 'higher' or 'lower'.`);
  return { metric, better, score: scores[metric], reason: metrics.find(({ name }) => name === metric)?.reason };
}

/** Fits one choice on one fold of the training rows, and scores it on the rest. */
export async function runTrial(
  given: Scope,
  data: DataFrame,
  search: Search,
  { choice, fold, share }: { choice: number; fold: number; share?: number },
): Promise<Trial> {
  const [train, validation] = await partFold(given, data, search, fold);
  const timeline = await timelineOf(resamplingPlan(given.config), data, validation);
  const scope = withChoice(given, search.choices[choice]);
  const model = await fitAll(scope, share ? await sampled(train, share) : train);
  const named = search.metric && metricNamed(search.metric);
  const only = named === 'MASE' ? ['MASE', 'MAE'] : named;
  const config = only ? scope.config.with({ 'evaluation.metrics': only }) : scope.config;
  const metrics = await runEvaluator(scope.recipe, config, model, validation.withProvenance({ timeline }));
  return { ...resultOf(metrics, search), share };
}

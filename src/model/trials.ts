import { StageError } from '../../activities/failures.js';
import type { StageContext } from '../../activities/stage-context.js';
import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';
import type { SearchPlan } from '../contracts/runs.js';
import { searchOf } from '../recipe/tuning.js';
import { pipelineToFit } from './fitting.js';
import { withChoice, type Scope } from './saved-model.js';

/** Builds the pipelines, which checks each parameter's value, so that a slip shows before the first trial. */
async function checkChoice(scope: Scope): Promise<void> {
  const { featurePipeline, pipeline } = scope.recipe;
  const stages = [
    ...(featurePipeline ? (await pipelineToFit(scope, 'featurePipeline')).stages : []),
    ...(pipeline?.train ? [] : (await pipelineToFit(scope, 'pipeline')).stages),
  ];
  const uids = stages.map(({ uid }) => uid);
  for (const uid of Object.keys(scope.choice!.params)) {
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
export async function planSearch(context: StageContext): Promise<SearchPlan | undefined> {
  const { recipe, config, store } = context;
  try {
    const tuning = typeof recipe.tuning === 'function' ? await recipe.tuning(config) : recipe.tuning;
    if (!tuning) return undefined;
    const search = searchOf(tuning);
    for (const choice of search.choices) await checkChoice(withChoice(context, choice));
    return {
      ref: await store.putValue(search, "the recipe's tuning"),
      choices: search.choices.length,
      folds: search.folds,
    };
  } catch (error) {
    throw new StageError('trial', error);
  }
}

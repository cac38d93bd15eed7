// What scoring adds to a prediction when it is asked to: reasons, an interval, and totals.
import { BraiseError } from '../base/errors.js';
import { formatCount, formatPercent } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { Ref } from '../contracts/values.js';
import type { Field } from '../data/field.js';
import { fromOwnWords } from '../data/truth-words.js';
import type { ColumnModel } from '../ml/column-stage.js';
import { Explainer, hasEffects } from '../ml/explain/explainer.js';
import { IndexToString } from '../ml/features/index-to-string.js';
import { isLearner } from '../ml/learner.js';
import { ClassificationModel } from '../ml/supervised.js';
import { isWithinReach } from '../ml/intervals/bounds.js';
import { Interval } from '../ml/intervals/interval-model.js';
import { FEWEST_ROWS, type Intervals } from '../ml/intervals/intervals.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Store } from '../store/store.js';

export interface Extras {
  explain?: number | 'all';
  /** The share of the labels that the intervals are to hold. */
  interval?: number;
  /** For a forecast: whether the sums of its series come too. */
  totals?: boolean;
}

export function extrasIn(config: ConfigProperties): Extras {
  return {
    explain: setting(config, 'score.explain'),
    interval: setting(config, 'score.interval'),
    totals: setting(config, 'forecast.totals'),
  };
}

/** How many items to recommend to each user. @throws BraiseError for extras, which a list does not have. */
export function listLength({ explain, interval }: Extras, top: number | undefined, config: ConfigProperties): number {
  if (explain === undefined && interval === undefined) return top ?? setting(config, 'evaluation.k');
  throw new BraiseError(
    'Rows without an item get recommendations, which have no reasons or intervals. Leave out "explain" and "interval".',
  );
}

/** The model's learner, if it is a classifier. A later stage that declares nothing may reword its prediction. */
export function classifierOf(model: TrainedModel): ClassificationModel | undefined {
  const learner = model.stages.findLast(isLearner);
  return learner instanceof ClassificationModel ? (learner as ClassificationModel) : undefined;
}

/** The class that ranks rows and that reasons are about: the threshold's, the one that the config names, or the second of two. */
export function positiveOf(model: TrainedModel, config: ConfigProperties): number | undefined {
  const { classes, decision, label } = classifierOf(model)?.params ?? {};
  if (!classes) return undefined;
  const named = setting(config, 'evaluation.positiveLabel');
  if (named === undefined) return decision?.positive ?? (classes.length === 2 ? 1 : undefined);
  const position = classes.indexOf(fromOwnWords(named, label));
  if (position >= 0) return position;
  throw new BraiseError(
    `"evaluation.positiveLabel" is "${named}", which is not a class. Choose from ${classes.join(', ').slice(0, 300)}.`,
  );
}

/** Gives the reason where the model cannot be explained. */
export function explainerOf(
  model: TrainedModel,
  reasons: number | 'all',
  config: ConfigProperties,
  trained?: Field[],
): Explainer | string {
  if (model.hasCustomScore) return "the recipe's own score method makes its predictions";
  const { stages } = model;
  const last = stages.findLastIndex((stage) => !(stage instanceof IndexToString));
  const learner = stages[last];
  if (!isLearner(learner) && stages.filter(isLearner).some(hasEffects))
    return `${learner.uid} comes after its learner, and may change the prediction. Move that work to the saver`;
  if (isLearner(learner) && learner.whyNoEffects) return learner.whyNoEffects;
  if (!isLearner(learner) || !hasEffects(learner))
    return `${learner.uid} is neither trees nor a linear model, and declares no effects. Leave out "explain", or use a learner that does`;
  return new Explainer({
    learner,
    stages: stages.slice(0, last),
    reasons,
    trained,
    positive: positiveOf(model, config),
  });
}

async function intervalOf(model: TrainedModel, level: number, { store, intervals: ref }: Source): Promise<Interval> {
  if (classifierOf(model))
    throw new BraiseError(
      'An interval is for a model that predicts a number. A classifier gives each class a probability instead.',
    );
  if (!ref) {
    throw new BraiseError(
      `This version has no intervals. They come from its errors on ${FEWEST_ROWS} or more test rows, and an older Braise kept none. Train it again, with test rows.`,
    );
  }
  const intervals = await store.getValue<Intervals>(ref);
  const { rows = intervals.errors.length } = intervals;
  if (isWithinReach(rows, level)) return new Interval({ intervals, level });
  throw new BraiseError(
    `An interval of ${level} needs the errors of ${formatCount(Math.ceil(level / (1 - level)))} test rows, and this version has ${formatCount(rows)}. ` +
      `Ask for ${formatPercent(Math.floor((100 * rows) / (rows + 1)) / 100)} or less, or train it on more rows.`,
  );
}

interface Source {
  store: Store;
  config: ConfigProperties;
  intervals?: Ref;
  /** The columns that the model was trained on. */
  inputs: Field[];
}

/** @throws BraiseError, with the reason, where the model cannot give what is asked. */
export async function withExtras(
  trained: TrainedModel,
  { explain, interval, totals }: Extras,
  source: Source,
): Promise<TrainedModel> {
  const summed = totals === undefined ? undefined : trained.withLearner((learner) => learner.withTotals?.(totals));
  if (totals && !summed)
    throw new BraiseError('--totals adds up the series of a forecast, and this model is none. Leave it out.');
  const model = summed ?? trained;
  const stages: ColumnModel[] = [];
  const bounded = interval === undefined ? undefined : model.withLearner((learner) => learner.withInterval?.(interval));
  if (interval !== undefined && !bounded) stages.push(await intervalOf(model, interval, source));
  if (explain !== undefined) {
    const explainer = explainerOf(model, explain, source.config, source.inputs);
    if (typeof explainer === 'string') throw new BraiseError(`The model cannot be explained: ${explainer}.`);
    stages.push(explainer);
  }
  return (bounded ?? model).followedBy(stages);
}

// The keys that turn a prediction into a decision. They are part of the table in settings.ts.
import * as is from './setting-types.js';

const MAX_REASONS = 100;

export const DECISION_SETTINGS = {
  'automl.threshold': {
    type: is.text,
    about: 'model',
    doc: 'For two classes: a probability, `fscore`, `precision:0.8`, `recall:0.9` or `costs:1:5`; `--threshold` sets it.',
  },
  'automl.classWeights': {
    type: is.list,
    default: '',
    about: 'model',
    doc: '`balanced`, or weights such as `yes:5,maybe:2`, where other classes have 1.',
  },
  'automl.weightColumn': { type: is.column, about: 'model', doc: "Each row's weight, in training and in the metrics." },
  'automl.loss': {
    type: is.oneOf('squared', 'poisson', 'tweedie', 'gamma', 'huber'),
    about: 'model',
    doc: "What a model of numbers minimises. By default the label's values decide.",
  },
  'automl.exposureColumn': {
    type: is.column,
    about: 'model',
    doc: 'How long or how much each row was at risk. A prediction is a rate times this column.',
  },
  'evaluation.costs': {
    type: is.text,
    about: 'judging',
    doc: "What a false alarm and a miss cost, such as `1:5`, for the metric COST. By default they are the threshold's.",
  },
  'automl.increasing': {
    type: is.list,
    default: '',
    about: 'model',
    doc: 'Columns of numbers that may only raise the prediction, or the probability of the positive class.',
  },
  'automl.decreasing': { type: is.list, default: '', about: 'model', doc: 'Those that may only lower it.' },
  'evaluation.weightColumn': {
    type: is.column,
    about: 'judging',
    doc: "Weighs the test rows, in place of the learner's `weightCol`.",
  },
  'score.asOf': {
    type: is.times,
    about: 'run',
    doc: 'For a model of events: the moments to score at, in place of the end of the log; `--as-of` sets it.',
  },
  'score.explain': {
    type: is.countOr('all', MAX_REASONS),
    about: 'run',
    doc: "How many reasons to add to each row, or `all` for each column's effect; `--explain` sets it.",
  },
  'score.interval': {
    type: is.level,
    about: 'run',
    doc: 'Adds an interval that holds this share of the true values; `--interval` sets it.',
  },
  'score.keep': {
    type: is.text,
    about: 'run',
    doc: 'An SQL condition on the scored rows, which picks those to save; `--keep` sets it.',
  },
  'score.top': {
    type: is.count,
    about: 'run',
    doc: 'Saves only so many rows, the highest first, or recommends so many items to each user; `--top` sets it.',
  },
} as const;

/** What one scoring run is asked for. A model does not keep these, even where the run that trained it also scored. */
export function isScoringChoice(key: string): boolean {
  return key === 'forecast.totals' || (key.startsWith('score.') && Object.hasOwn(DECISION_SETTINGS, key));
}

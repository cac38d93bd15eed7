// The keys of what watches over a model: data checks, the gate and monitoring. They are part of the table in settings.ts.
import * as is from './setting-types.js';

export const WATCH_SETTINGS = {
  'checks.stopOn': {
    type: is.list,
    default: '',
    about: 'judging',
    doc: 'The [kinds of finding](checks.md#findings) that stop the run, or `all`.',
  },
  'checks.ignore': { type: is.list, default: '', about: 'judging', doc: 'Columns that the checks leave alone.' },
  'checks.maxDrift': {
    type: is.number,
    default: '0.15',
    about: 'judging',
    doc: 'The distance, from 0 to 1, above which a column has drifted.',
  },
  'checks.minRows': {
    type: is.number,
    default: '0',
    about: 'judging',
    doc: 'The fewest rows that the data should have.',
  },

  'retrain.metric': {
    type: is.text,
    about: 'judging',
    doc: 'The metric that ranks models, in place of RMSE, a deviance or LOG_LOSS.',
  },
  'retrain.direction': {
    type: is.oneOf('higher', 'lower'),
    about: 'judging',
    doc: 'Which way is better, for a metric of your own.',
  },
  'retrain.policy': {
    type: is.oneOf('better', 'unless-worse'),
    about: 'judging',
    doc: 'Whether every challenger must be better by the margin and by more than noise, or only not worse by either. Without it, [a fresher one is favoured](gate.md#which-model-is-better).',
  },
  'retrain.margin': {
    type: is.share,
    default: '1%',
    about: 'judging',
    doc: "The difference that counts, as a share of the champion's value.",
  },
  'retrain.minRows': { type: is.number, default: '30', about: 'judging', doc: 'The fewest test rows to judge on.' },
  'retrain.baseline': {
    type: is.boolean,
    default: 'true',
    about: 'judging',
    doc: 'Whether a first model must beat the baseline; turn it off where Braise cannot tell the label and prediction.',
  },
  'retrain.approval': {
    type: is.duration,
    about: 'judging',
    doc: 'How long to wait for a person to approve a challenger that passed, such as `1d`.',
  },
  'retrain.refit': {
    type: is.boolean,
    about: 'model',
    doc: 'Whether the model is fitted again on all labelled rows after its test. By default it is, unless the recipe has its own `split`.',
  },
  'retrain.score': {
    type: is.boolean,
    default: 'false',
    about: 'run',
    doc: 'Afterwards scores with the champion, new or old; `--out` turns it on.',
  },

  'monitor.log': {
    type: is.boolean,
    default: 'true',
    about: 'judging',
    doc: 'Whether a model with `evaluation.idColumns` logs its predictions.',
  },
  'monitor.keep': {
    type: is.duration,
    default: '90d',
    about: 'judging',
    doc: 'How long logged predictions and outcomes are kept before `gc` frees them.',
  },
  'monitor.metric': {
    type: is.text,
    about: 'judging',
    doc: 'The metric that says whether the model has degraded, in place of `retrain.metric` or its default.',
  },
  'monitor.margin': {
    type: is.share,
    default: '10%',
    about: 'judging',
    doc: 'The growth of the error that counts, as a share of the error on the test rows.',
  },
  'monitor.minRows': {
    type: is.number,
    default: '30',
    about: 'judging',
    doc: 'The fewest outcomes to judge a version on. Smaller segments are named only if all are that small.',
  },
  'monitor.segmentColumn': {
    type: is.column,
    about: 'judging',
    doc: 'A column of the outcomes or the scored rows, by which to find where the model is worst; `--by` sets it.',
  },
  'monitor.retrain': {
    type: is.text,
    about: 'judging',
    doc: 'The retraining schedule to trigger when the live version has degraded.',
  },
} as const;

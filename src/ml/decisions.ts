// What all classifiers share in fitting: class weights, and a threshold that is chosen on rows that were left out.
import { BraiseError } from '../base/errors.js';
import { formatNumber, listNames, shorten } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { fromOwnWords, inOwnWords } from '../data/truth-words.js';
import { readLabels } from './examples.js';
import { foldsOf } from './folds.js';
import { doubleField } from './inputs.js';
import type { ClassificationModel, Classes, ClassifierChoices } from './supervised.js';
import { tell } from './messages.js';
import { chooseThreshold, parseThreshold, type Decision, type RankedRows, type ThresholdRule } from './thresholds.js';
import { readNumbers, withNumbers } from './whole-columns.js';

const FOLDS = 3;
const FOLD = '__braise_fold';

function positionOf(name: string, { classes, label }: Classes, what: string): number {
  const position = classes.indexOf(fromOwnWords(name, label));
  if (position >= 0) return position;
  throw new BraiseError(`${what} "${shorten(name, 80)}", which is not a class. Choose from ${listNames(classes)}.`);
}

/** Each class's weight. `balanced` gives all classes the same in total. */
export function weighClasses({ classWeights }: ClassifierChoices, known: Classes, who: string): number[] | undefined {
  if (classWeights === undefined) return undefined;
  if (classWeights === 'balanced') return known.priors.map((prior) => 1 / prior / known.priors.length);
  const weights = known.classes.map(() => 1);
  for (const [name, weight] of Object.entries(classWeights))
    weights[positionOf(name, known, `${who}'s classWeights has`)] = weight;
  return weights;
}

/** A threshold that is still to be chosen. */
export interface OpenDecision {
  rule: ThresholdRule;
  positive: number;
}

export function openDecision(
  { threshold, positiveLabel }: ClassifierChoices,
  known: Classes,
  who: string,
): OpenDecision | undefined {
  if (threshold === undefined) return undefined;
  if (known.classes.length > 2)
    throw new BraiseError(
      `A threshold is for two classes, but ${who}'s label has ${known.classes.length}. Leave it out, or use class weights.`,
    );
  const rule = parseThreshold(threshold);
  if (!rule) throw new Error(`${who}'s schema let the threshold ${threshold} through.`);
  return {
    rule,
    positive: positiveLabel === undefined ? 1 : positionOf(positiveLabel, known, `${who}'s positiveLabel is`),
  };
}

export function decide({ rule, positive }: OpenDecision, rows: RankedRows, who: string): Decision {
  const decision = { positive, threshold: chooseThreshold(rule, rows, who) };
  return rule.by === 'costs' ? { ...decision, costs: { falseAlarm: rule.falseAlarm, miss: rule.miss } } : decision;
}

export function describeDecision({ positive, threshold }: Decision, classes: string[]): string {
  return `It predicts "${shorten(classes[positive], 80)}" from a probability of ${formatNumber(threshold)} up.`;
}

/** Programs depend on the names of a model's columns, so a label that was read as booleans can only be pointed out. */
export function noteOwnWords(
  { session }: DataFrame,
  { labelCol, probabilityCol, label }: Classes & { labelCol: string; probabilityCol: string },
): void {
  const word = inOwnWords('true', label);
  if (word === 'true') return;
  const remedy = `Train with --label ${labelCol} to keep the words, as in ${probabilityCol}_${word}.`;
  tell(
    session,
    'note',
    `"${word}" in "${labelCol}" is read as true, so its column is ${probabilityCol}_true. ${remedy}`,
  );
}

type Params = ClassifierChoices & { labelCol: string; weightCol?: string };

async function outOfFold(
  dataset: DataFrame,
  params: Params,
  positive: string,
  fit: (rows: DataFrame) => Promise<ClassificationModel>,
  who: string,
): Promise<RankedRows> {
  const { labels, classes } = await readLabels(dataset, params.labelCol, true, who);
  const { ofRow, count } = await foldsOf(dataset, labels.length, { folds: FOLDS }, 0);
  const dealt = withNumbers(dataset, [doubleField(FOLD)], [[Float64Array.from(ofRow)]], who);
  const probabilities = labels.map(() => NaN);
  for (let fold = 0; fold < count; fold++) {
    const model = await fit(dealt.filter(`${FOLD} <> ${fold}`).drop(FOLD));
    const [predicted] = await readNumbers(model.transform(dataset), [
      model.probabilityCols[model.params.classes.indexOf(positive)],
    ]);
    for (let row = 0; row < predicted.length; row++)
      if (ofRow[row] === fold && labels[row] >= 0) probabilities[row] = predicted[row];
  }
  const weight = params.weightCol && findField(await dataset.schema(), params.weightCol);
  const weights = weight ? (await readNumbers(dataset, [weight.name]))[0] : undefined;
  return { probabilities, weights, isPositive: (row) => classes?.[labels[row]] === positive };
}

/** Fits on all rows, and for a threshold that must be chosen, once more for each of three folds. */
export async function fitAndDecide<Fitted extends ClassificationModel>(
  dataset: DataFrame,
  { params, uid }: { params: Params; uid: string },
  fit: (rows: DataFrame) => Promise<Fitted>,
): Promise<Fitted> {
  const model = await fit(dataset);
  const { classes } = model.params;
  noteOwnWords(dataset, model.params);
  const open = openDecision(params, model.params, uid);
  if (!open) return model;
  const { rule, positive } = open;
  const decision =
    rule.by === 'probability'
      ? { positive, threshold: rule.value }
      : decide(open, await outOfFold(dataset, params, classes[positive], fit, uid), uid);
  tell(dataset.session, 'note', describeDecision(decision, classes));
  return model.copy({ decision });
}

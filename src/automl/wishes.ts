// What a user without a recipe can ask of the learner.
import { BraiseError } from '../base/errors.js';
import { didYouMean, shorten } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import { foldName, type Field } from '../data/field.js';
import type { ClassifierChoices } from '../ml/supervised.js';
import { THRESHOLD_HELP, parseThreshold } from '../ml/thresholds.js';
import type { Loss } from './label.js';
import type { Role } from './roles.js';

type Direction = 'increasing' | 'decreasing';

export interface Wishes extends ClassifierChoices {
  weightCol?: string;
  exposureCol?: string;
  loss?: Loss;
  /** By the table's columns. */
  monotone?: Record<string, Direction>;
}

function classWeightsIn(items: string[]): Wishes['classWeights'] {
  if (items.length === 0) return undefined;
  if (items.join() === 'balanced') return 'balanced';
  const pairs = items.map((item): [string, number] => {
    const [, name, weight] = /^(.+)[:=]([^:=]+)$/s.exec(item) ?? [];
    if (Number(weight) > 0 && Number(weight) < Infinity) return [name, Number(weight)];
    throw new BraiseError(
      `"automl.classWeights" has "${shorten(item, 80)}". Give "balanced", or classes with weights above 0, such as yes:5.`,
    );
  });
  return Object.fromEntries(pairs);
}

export function wishesIn(config: ConfigProperties): Wishes {
  const threshold = setting(config, 'automl.threshold');
  if (threshold !== undefined && !parseThreshold(threshold))
    throw new BraiseError(`The threshold is "${shorten(threshold, 80)}". Give ${THRESHOLD_HELP}.`);
  const constrained = (['increasing', 'decreasing'] as const).flatMap((direction) =>
    setting(config, `automl.${direction}`).map((name): [string, Direction] => [name, direction]),
  );
  return {
    threshold,
    positiveLabel:
      threshold !== undefined || constrained.length > 0 ? setting(config, 'evaluation.positiveLabel') : undefined,
    classWeights: classWeightsIn(setting(config, 'automl.classWeights')),
    weightCol: setting(config, 'automl.weightColumn'),
    exposureCol: setting(config, 'automl.exposureColumn'),
    loss: setting(config, 'automl.loss'),
    monotone: Object.fromEntries(constrained),
  };
}

/** Gives them with the columns' own spelling, and with directions that are about the second class, as learners take them. */
export function checkWishes(wishes: Wishes, columns: { field: Field; role: Role }[], classes: string[]): Wishes {
  if (classes.length === 0 && (wishes.threshold ?? wishes.classWeights) !== undefined)
    throw new BraiseError(
      'A threshold and class weights are for classes, but the label is a number. Leave them out, or set algorithm=classification.',
    );
  if (classes.length > 0 && (wishes.loss ?? wishes.exposureCol) !== undefined)
    throw new BraiseError(
      'A loss and an exposure are for a label of numbers, but this one has classes. Leave them out.',
    );
  const numbers = columns
    .filter(({ role }) => ['number', 'spelled number', 'time of day'].includes(role))
    .map(({ field }) => field.name);
  const isReversed = classes.length === 2 && wishes.positiveLabel === classes[0];
  const monotone = Object.entries(wishes.monotone ?? {}).map(([name, direction]): [string, Direction] => {
    const column = numbers.find((other) => foldName(other) === foldName(name));
    if (column !== undefined)
      return [column, (direction === 'increasing') === isReversed ? 'decreasing' : 'increasing'];
    throw new BraiseError(
      `"automl.${direction}" has "${name}", which is not a column of numbers that the model learns from.${didYouMean(name, numbers)}`,
    );
  });
  return { ...wishes, monotone: Object.fromEntries(monotone) };
}

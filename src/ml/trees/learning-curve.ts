import { lossWithPower } from '../log-link.js';
import { SQUARED, lossOf, type Objective } from './objectives.js';
import { eachSampledRow } from './row-sample.js';
import type { Shard } from './shard.js';

/** The loss after each round, those that early stopping threw away included. With folds, it is the first fold's. */
export interface LearningCurve {
  /** Such as `RMSE` or `log loss`. */
  loss: string;
  /** On up to 10,000 evenly spaced rows. */
  training: number[];
  /** On the held-out rows. Only training that can stop early has it. */
  validation?: number[];
}

const LOSS_NAMES = {
  squared: 'RMSE',
  indicator: 'RMSE',
  quantile: 'quantile loss',
  huber: 'MAE',
  logistic: 'log loss',
  softmax: 'log loss',
};
const DEVIANCE_NAMES = { poisson: 'Poisson deviance', tweedie: 'Tweedie deviance', gamma: 'gamma deviance' };

export function emptyCurve({ loss, power = 1 }: Objective, validated: boolean): LearningCurve {
  const name = loss === 'deviance' ? DEVIANCE_NAMES[lossWithPower(power)] : LOSS_NAMES[loss];
  return { loss: name, training: [], ...(validated && { validation: [] }) };
}

/** Takes a mean loss from the shards' units, in which a label of 1 is `unit`, to the label's. */
export function inLabelUnits({ loss, power = 1 }: Objective, mean: number, unit: number): number {
  if (loss === 'squared') return unit * Math.sqrt(mean);
  if (loss === 'deviance') return unit ** (2 - power) * mean;
  return unit * mean;
}

/** The mean loss of a sample of the rows that are learned from. */
export function trainingLoss(shards: Shard[], heldOut: number): number {
  const { objective = SQUARED } = shards[0];
  let sum = 0;
  let total = 0;
  eachSampledRow(shards, heldOut, (arrays, row, weight) => {
    sum += weight * lossOf(objective, arrays, row);
    total += weight;
  });
  return sum / total;
}

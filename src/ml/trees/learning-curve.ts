import { lossOf, type Objective } from './objectives.js';
import { arraysOf, type Shard } from './shard.js';

/** Measuring every row of a large table each round would slow training. */
const SAMPLE_ROWS = 10_000;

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
  poisson: 'Poisson deviance',
  logistic: 'log loss',
  softmax: 'log loss',
};
const PLAIN: Objective = { loss: 'squared', outputs: 1, alpha: 0, independent: false };

export function emptyCurve({ loss }: Objective = PLAIN, validated: boolean): LearningCurve {
  return { loss: LOSS_NAMES[loss], training: [], ...(validated && { validation: [] }) };
}

/** Takes a mean loss from the shards' units, in which a label of 1 is `unit`, to the label's. */
export function inLabelUnits({ loss }: Objective = PLAIN, mean: number, unit: number): number {
  if (loss === 'squared') return unit * Math.sqrt(mean);
  if (loss === 'poisson') return unit * (2 * mean);
  return unit * mean;
}

/** The mean loss of a sample that does not depend on how the rows are sharded. */
export function trainingLoss(shards: Shard[], rows: number, heldOut: number): number {
  const stride = Math.ceil(rows / SAMPLE_ROWS);
  let sum = 0;
  let total = 0;
  for (const shard of shards) {
    const arrays = arraysOf(shard);
    const { objective, firstRow } = shard;
    for (let row = Math.ceil(firstRow / stride) * stride - firstRow; row < shard.rows; row += stride) {
      let weight = 1;
      if (objective) weight = arrays.folds[row] === heldOut ? 0 : arrays.weights[row];
      sum += weight * lossOf(objective ?? PLAIN, arrays, row);
      total += weight;
    }
  }
  return sum / total;
}

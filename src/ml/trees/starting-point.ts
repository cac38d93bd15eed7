import { quantilesByLeaf } from './leaf-quantiles.js';
import type { LabelScale, Loss } from './objectives.js';
import { arraysOf, type Shard } from './shard.js';
import type { Survey } from './survey.js';

/** Brings the labels near 1, where 32-bit floats hold them well. */
export function labelScaleFor(loss: Loss, { labelMean, labelCentre, labelMedian, labelUnit }: Survey): LabelScale {
  if (loss === 'squared') return { centre: labelCentre, unit: labelUnit };
  if (loss === 'quantile' || loss === 'huber') return { centre: labelMedian, unit: labelUnit };
  return { centre: 0, unit: loss === 'deviance' ? labelMean : 1 };
}

/** For each output, the best constant, in the shards' units. For squared loss it is the centre. */
export function startingScores(shards: Shard[]): number[] {
  const { objective } = shards[0];
  if (!objective || objective.independent || objective.loss === 'squared')
    return new Array<number>(objective?.outputs ?? 1).fill(0);
  const { loss, outputs, alpha } = objective;
  if (loss === 'quantile' || loss === 'huber') return quantilesByLeaf(shards, 1, alpha, 'all').map(Math.fround);
  const sums = new Array<number>(outputs).fill(0);
  let total = 0;
  for (const { labels, weights } of shards.map(arraysOf)) {
    for (let row = 0; row < labels.length; row++) {
      if (loss === 'softmax') sums[labels[row]] += weights[row];
      else sums[0] += weights[row] * labels[row];
      total += weights[row];
    }
  }
  return sums.map((sum) => {
    const odds = sum / (loss === 'logistic' ? total - sum : total);
    // A class whose rows all weigh nothing must not make a score infinite.
    return Math.fround(Math.max(-30, Math.min(30, Math.log(odds))));
  });
}

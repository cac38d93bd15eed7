import { arraysOf, isWide, type Shard } from './shard.js';

/** Where the quantile falls between two values, it is their mean, as a median is. */
export function quantile(values: number[], weights: number[], alpha: number): number {
  if (values.length === 0) return 0;
  const even = weights.every((weight) => weight === weights[0]);
  const order = even ? undefined : [...values.keys()].sort((a, b) => values[a] - values[b]);
  const sorted = order ? order.map((i) => values[i]) : Float64Array.from(values).sort();
  let rest = alpha * weights.reduce((sum, weight) => sum + weight);
  let at = 0;
  while ((rest -= weights[order ? order[at] : at]) > 0 && at < values.length - 1) at++;
  return rest === 0 && at < values.length - 1 ? (sorted[at] + sorted[at + 1]) / 2 : sorted[at];
}

/** For each leaf, the weighted quantile of its rows' residuals: the best value under absolute or quantile loss. */
export function quantilesByLeaf(shards: Shard[], leaves: number, alpha: number, of: 'all' | 'sampled'): number[] {
  const groups = Array.from({ length: leaves }, () => ({ residuals: [] as number[], weights: [] as number[] }));
  for (const shard of shards) {
    const { labels, predictions, weights, statistics } = arraysOf(shard);
    const leafIds = new (isWide(shard) ? Uint16Array : Uint8Array)(shard.memory.buffer, shard.at.leafIds, shard.rows);
    for (let row = 0; row < shard.rows; row++) {
      if (of === 'sampled' && statistics[(row * shard.sumBytes) / 4] === 0) continue;
      groups[leafIds[row]].residuals.push(labels[row] - predictions[row]);
      groups[leafIds[row]].weights.push(weights[row]);
    }
  }
  return groups.map(({ residuals, weights }) => quantile(residuals, weights, alpha));
}

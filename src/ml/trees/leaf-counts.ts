import { WEIGHT_UNITS } from './kernels.js';
import { hasFixedHessians } from './objectives.js';
import { arraysOf, type Pass, type Shard } from './shard.js';

/** How a pass must count the leaves' rows. It need not where a row's hessian is its weight, which the histograms sum. */
export function countingFor(shards: Shard[]): Pass['count'] {
  const { objective } = shards[0];
  if (!objective || hasFixedHessians(objective)) return undefined;
  return shards.some((shard) => arraysOf(shard).weights.some((weight) => weight !== 1)) ? 'weights' : 'rows';
}

/** Sums the shards' counts, and clears them for the next tree. */
export function takeLeafCounts(shards: Shard[], leaves: number, counting: Pass['count']): number[] {
  const unit = counting === 'weights' ? WEIGHT_UNITS : 1;
  const rows = new Array<number>(leaves).fill(0);
  for (const { memory, at } of shards) {
    const words = new Uint32Array(memory.buffer, at.leafCounts, leaves * 2);
    for (let leaf = 0; leaf < leaves; leaf++) rows[leaf] += (words[leaf * 2] + words[leaf * 2 + 1] * 2 ** 32) / unit;
    words.fill(0);
  }
  return rows;
}

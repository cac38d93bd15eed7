import { setImmediate } from 'node:timers/promises';
import { hashJson, mix32 } from '../../base/hash.js';
import { coreCount } from '../../base/machine.js';
import { fillShards, planShards } from './binned-table.js';
import { ForestBuilder, type Forest } from './forest.js';
import { Grower } from './grower.js';
import { HistogramPool } from './histogram-pool.js';
import { HISTOGRAM_STRIDE } from './kernels.js';
import type { Shape, Shard } from './shard.js';
import type { Survey } from './survey.js';
import { Team } from './team.js';

const MAX_LEAVES = 65536;
const HISTOGRAM_BUDGET_BYTES = 64e6;
const SAVE_EVERY_MS = 3000;

export interface BoostingSettings {
  maxIter: number;
  maxDepth: number;
  stepSize: number;
  minInstancesPerNode: number;
  minInfoGain: number;
  regLambda: number;
  subsamplingRate: number;
  seed: number;
}

/** All that the next round depends on. Sampling needs no state: it is a hash of seed, round and row. */
export interface BoostingState {
  /** Tells this fit from one with other data or settings. */
  identity: string;
  forest: Forest;
  predictions: Float32Array;
}

export interface BoostingHooks {
  progress(fraction: number): void;
  signal: AbortSignal;
  save(state: BoostingState): Promise<void>;
  restore(): Promise<BoostingState | undefined>;
}

function shapeFor(features: number, maxDepth: number): Shape {
  const affordable = Math.floor(HISTOGRAM_BUDGET_BYTES / (features * HISTOGRAM_STRIDE));
  const histograms = Math.max(1, Math.min(affordable, 256, 2 ** (maxDepth - 2)));
  return { features, maxLeaves: Math.min(MAX_LEAVES, 2 ** maxDepth), histograms };
}

function predictionsIn({ memory, at, rows }: Shard): Float32Array {
  return new Float32Array(memory.buffer, at.predictions, rows);
}

export async function boost(surveyed: Survey, settings: BoostingSettings, hooks: BoostingHooks): Promise<Forest> {
  const { rows, cuts, labelMean, labelUnit } = surveyed;
  const shape = shapeFor(cuts.length, settings.maxDepth);
  const shards = planShards(shape, rows, coreCount());
  const team = new Team(shards, coreCount());
  try {
    await fillShards(shards, surveyed);
    const identity = hashJson([surveyed, settings]);
    const restored = await hooks.restore();
    const earlier = restored?.identity === identity ? restored : undefined;
    for (const shard of earlier ? shards : []) {
      predictionsIn(shard).set(earlier!.predictions.subarray(shard.firstRow, shard.firstRow + shard.rows));
    }
    const forest = new ForestBuilder(labelMean, earlier?.forest);
    await team.ready;
    const grower = new Grower(shards, team, new HistogramPool(shape, cuts), {
      ...settings,
      minCount: settings.minInstancesPerNode,
      minGain: settings.minInfoGain / labelUnit / labelUnit,
      lambda: settings.regLambda,
    });

    for (let savedAt = performance.now(); forest.trees < settings.maxIter;) {
      hooks.progress(forest.trees / settings.maxIter);
      await setImmediate();
      hooks.signal.throwIfAborted();
      if (performance.now() - savedAt >= SAVE_EVERY_MS) {
        const predictions = new Float32Array(rows);
        for (const shard of shards) predictions.set(predictionsIn(shard), shard.firstRow);
        await hooks.save({ identity, forest: forest.build(), predictions });
        savedAt = performance.now();
      }
      forest.add(grower.grow(mix32(mix32(settings.seed) + forest.trees)), cuts, labelUnit);
    }
    return forest.build();
  } finally {
    await team.stop();
  }
}

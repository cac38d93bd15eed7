import { setImmediate } from 'node:timers/promises';
import { hashBytes, hashJson, mix32 } from '../../base/hash.js';
import { computeThreads } from '../../base/machine.js';
import type { Folds } from '../folds.js';
import { featureKinds } from '../monotone.js';
import { fillShards, planShards } from './binned-table.js';
import { ForestBuilder, type Forest } from './forest.js';
import { Grower, type GrowthRules } from './grower.js';
import { HistogramPool } from './histogram-pool.js';
import { emptyCurve, inLabelUnits, trainingLoss, type LearningCurve } from './learning-curve.js';
import { SQUARED, foldLoss, hasFixedHessians, type Objective } from './objectives.js';
import { LONG_SUM, SHORT_SUM, arraysOf, histogramBytes, type Shape, type Shard } from './shard.js';
import { labelScaleFor, startingScores } from './starting-point.js';
import type { Survey } from './survey.js';
import { Team } from './team.js';

const MAX_LEAVES = 65536;
const HISTOGRAM_BUDGET_BYTES = 64e6;
const SAVE_EVERY_MS = 3000;

/** When to stop, by the loss on held-out rows. */
export interface Validation {
  /** How many rounds may pass without a new lowest loss. */
  patience: number;
  /** The share by which a loss must be lower to count. */
  tolerance: number;
}

export interface BoostingSettings {
  rounds: number;
  seed: number;
  /** With `minGain` in the label's units. */
  rules: GrowthRules;
  /** The default is squared loss. */
  objective?: Objective;
  validation?: Validation;
  /** Each is held out in turn. Without them, the rows that the examples mark are. */
  folds?: Folds;
}

/** With folds, one member is boosted for each, and the model is their mean. */
interface Position {
  member: number;
  round: number;
  bestRound: number;
  bestLoss: number;
}

/** All that the next round depends on. Sampling needs no state: it is a hash of seed, round and row. */
export interface BoostingState {
  /** Tells this fit from one with other data or settings. */
  identity: string;
  position: Position;
  forests: Forest[];
  predictions: Float32Array[];
  curve: LearningCurve;
}

export interface BoostingHooks {
  progress(fraction: number): void;
  signal: AbortSignal;
  save(state: BoostingState): Promise<void>;
  restore(): Promise<BoostingState | undefined>;
}

/** Short sums are quicker. They serve where rows are of like size, and need not be counted apart from their hessians. */
function needsLongSums(
  { isWeighted, hasFarLabels }: Survey,
  { rules, objective = SQUARED }: BoostingSettings,
): boolean {
  // A forest has no later tree to mend what rounding did to an earlier one.
  if (isWeighted || hasFarLabels || objective.independent) return true;
  return rules.minCount > 1 && !hasFixedHessians(objective);
}

function shapeFor(surveyed: Survey, settings: BoostingSettings): Shape {
  const { rules, validation, objective = SQUARED } = settings;
  const features = surveyed.cuts.length;
  const sumBytes = needsLongSums(surveyed, settings) ? LONG_SUM : SHORT_SUM;
  const isPlain = objective.loss === 'squared' && sumBytes === SHORT_SUM && !validation;
  const affordable = Math.floor(HISTOGRAM_BUDGET_BYTES / histogramBytes({ features, sumBytes }));
  return {
    features,
    maxLeaves: Math.min(MAX_LEAVES, 2 ** rules.maxDepth),
    histograms: Math.max(1, Math.min(affordable, 256, 2 ** (rules.maxDepth - 2))),
    sumBytes,
    objective: isPlain ? undefined : objective,
  };
}

/** `minGain` in the shards' units, in which a label of 1 is `unit`. */
function leastGain({ rules: { minGain }, objective: { loss } = SQUARED }: BoostingSettings, unit: number): number {
  // Gini impurity is twice the variance of being in a class.
  if (loss === 'indicator') return minGain / 2;
  return loss === 'squared' || loss === 'huber' ? minGain / (unit * unit) : minGain;
}

/** Calls `visit` with each shard's predictions of each output, and the row of the whole table where they start. */
function eachPredictions(
  shards: Shard[],
  visit: (shardPredictions: Float32Array, output: number, firstRow: number) => void,
): void {
  for (const shard of shards) {
    const { predictions } = arraysOf(shard);
    for (let output = 0; output * shard.rows < predictions.length; output++) {
      visit(predictions.subarray(output * shard.rows, (output + 1) * shard.rows), output, shard.firstRow);
    }
  }
}

/** Gives how many members to boost, or 0 where the rows are too few to hold any out. */
function assignFolds(shards: Shard[], rows: number, { validation, folds: given }: BoostingSettings): number {
  if (!validation) return 0;
  const count = given?.count ?? 1;
  let held = 0;
  for (const shard of shards) {
    const { folds } = arraysOf(shard);
    if (given) folds.set(given.ofRow.subarray(shard.firstRow, shard.firstRow + shard.rows));
    for (let row = 0; row < shard.rows; row++) if (folds[row] === 0) held++;
  }
  return held === 0 || held === rows || rows < count ? 0 : count;
}

function foldsHash({ folds }: BoostingSettings): string {
  return folds ? hashBytes(new Uint8Array(folds.ofRow)) : '';
}

/** Grows a forest for each output, in the label's units or, for a deviance and for classes, in those of the link. */
export async function boost(
  surveyed: Survey,
  settings: BoostingSettings,
  hooks: BoostingHooks,
): Promise<{ forests: Forest[]; learningCurve?: LearningCurve }> {
  const { rows, cuts, categories } = surveyed;
  const { rounds, objective = SQUARED, validation } = settings;
  const shape = shapeFor(surveyed, settings);
  const shards = planShards(shape, rows, computeThreads());
  const team = new Team(shards, computeThreads());
  try {
    const { loss } = objective;
    const scale = labelScaleFor(loss, surveyed);
    await fillShards(shards, surveyed, scale);
    const validated = assignFolds(shards, rows, settings);
    const members = Math.max(1, validated);
    const starts = startingScores(shards);
    const base = loss === 'deviance' ? Math.log(scale.unit) : scale.centre;
    const unit = loss === 'deviance' ? 1 : scale.unit;
    const treeUnit = unit / (objective.independent ? rounds : members);

    const identity = hashJson([surveyed, { ...settings, folds: foldsHash(settings) }]);
    const restored = await hooks.restore();
    const earlier = restored?.identity === identity ? restored : undefined;
    const forests = starts.map((start, output) => new ForestBuilder(base + start * unit, earlier?.forests[output]));
    const curve = earlier?.curve ?? emptyCurve(objective, validated > 0);
    await team.ready;
    const minGain = leastGain(settings, unit);
    const pool = new HistogramPool(shape, cuts, featureKinds(surveyed.categorical, settings.rules.directions));
    const grower = new Grower(shards, team, pool, { ...settings.rules, minGain });

    let savedAt = performance.now();
    const pause = async (position: Position): Promise<void> => {
      hooks.progress((position.member + position.round / rounds) / members);
      await setImmediate();
      hooks.signal.throwIfAborted();
      if (performance.now() - savedAt < SAVE_EVERY_MS) return;
      const predictions = starts.map(() => new Float32Array(rows));
      eachPredictions(shards, (shardPredictions, output, firstRow) =>
        predictions[output].set(shardPredictions, firstRow),
      );
      await hooks.save({
        identity,
        position: { ...position },
        forests: forests.map((forest) => forest.build()),
        predictions,
        curve: structuredClone(curve),
      });
      savedAt = performance.now();
    };

    for (let member = earlier?.position.member ?? 0; member < members; member++) {
      const resumed = earlier?.position.member === member ? earlier : undefined;
      eachPredictions(shards, (shardPredictions, output, firstRow) =>
        resumed
          ? shardPredictions.set(resumed.predictions[output].subarray(firstRow, firstRow + shardPredictions.length))
          : shardPredictions.fill(starts[output]),
      );
      const heldOut = validated ? member : -1;
      const heldOutLoss = (): number => (validated ? foldLoss(objective, shards.map(arraysOf), member) : 0);
      const at = resumed?.position ?? { member, round: 0, bestRound: 0, bestLoss: heldOutLoss() };
      grower.begin(heldOut);
      while (at.round < rounds && at.round - at.bestRound < (validation?.patience ?? 1)) {
        await pause(at);
        const seed = mix32(mix32(settings.seed) + member * rounds + at.round++);
        forests.forEach((forest, output) => forest.add(grower.grow({ seed, output, heldOut }), cuts, treeUnit));
        const now = heldOutLoss();
        if (member === 0 && !objective.independent) {
          curve.training.push(inLabelUnits(objective, trainingLoss(shards, heldOut), scale.unit));
          curve.validation?.push(inLabelUnits(objective, now, scale.unit));
        }
        if (!validated || !validation || now < at.bestLoss * (1 - validation.tolerance)) {
          at.bestRound = at.round;
          at.bestLoss = now;
        }
      }
      for (const forest of forests) forest.truncate(forest.trees - (at.round - at.bestRound));
    }
    return {
      forests: forests.map((forest) => ({ ...forest.build(), categories })),
      ...(!objective.independent && { learningCurve: curve }),
    };
  } finally {
    await team.stop();
  }
}

import { setImmediate } from 'node:timers/promises';
import { mix32 } from '../../base/hash.js';
import { concat } from '../whole-columns.js';
import { withoutFold } from './fold-features.js';
import { errorOf, meanLoss } from './objective.js';
import type { Candidate } from './portfolio.js';
import type { Problem } from './problem.js';
import { startOf } from './start.js';
import { TreeMaker, type Tree } from './tree-maker.js';

/** Boosting stops when its steps since the lowest loss add up to this, plus a tenth of those before. */
const PATIENCE = 3;
const CHECK_EVERY = 4;
const PAUSE_EVERY_MS = 100;

/** Whole trees of one depth. Each has its tests level by level, and its leaves from left to right. */
export interface Trees {
  depth: number;
  tests: Uint32Array;
  /** Each leaf's value for each output. */
  leaves: Float32Array;
  /** How many training rows reached each leaf, by their weight. */
  leafRows: Float32Array;
  /** For a feature of categories, the bin that these trees know each one by. */
  orders: { feature: number; bins: Uint8Array }[];
}

/** One candidate, fitted without one fold. Its score is `base`, plus `slope` times the linear score, plus its trees. */
export interface Member {
  base: number[];
  slope: number;
  trees: Trees;
  gains: Float64Array;
  /** How far each part lowered the loss of the fold's rows, or without any, of the training rows. */
  learned: { byLinear: number; byTrees: number };
  /** The scores of the fold's rows. */
  heldOut: Float32Array;
  /** The first fold's error after each round. */
  curve: { training: number[]; validation: number[] };
}

export interface MemberTask {
  candidate: Candidate;
  fold: number;
  /** By the clock, in milliseconds. A fit that meets it gives up. */
  deadline?: number;
}

export interface MemberHooks {
  signal: AbortSignal;
  progress(fraction: number): void;
}

export function rowsWhere({ rows }: Problem, holds: (row: number) => boolean): Int32Array {
  return new Int32Array(rows).map((_, row) => row).filter(holds);
}

function scoresOf(scores: Float64Array, rows: Int32Array, outputs: number): Float32Array {
  const heldOutScores = new Float32Array(rows.length * outputs);
  for (let i = 0; i < heldOutScores.length; i++)
    heldOutScores[i] = scores[rows[Math.floor(i / outputs)] * outputs + (i % outputs)];
  return heldOutScores;
}

/** The result depends on the problem and the task alone. It is undefined where the deadline came first. */
export async function fitMember(whole: Problem, task: MemberTask, hooks: MemberHooks): Promise<Member | undefined> {
  const { candidate, fold, deadline = Infinity } = task;
  if (Date.now() > deadline) return undefined;
  const problem = withoutFold(whole, fold);
  const { outputs, foldOfRow } = problem;
  const held = rowsWhere(problem, (row) => foldOfRow[row] === fold);
  // A single row is all there is to learn from, too.
  const training = held.length < problem.rows ? rowsWhere(problem, (row) => foldOfRow[row] !== fold) : held;
  const { base, slope, scores } = startOf(problem, training, candidate.fromLinear);
  const seed = mix32(
    [...candidate.name].reduce((sum, letter) => mix32(sum + letter.charCodeAt(0)), problem.seed) +
      (candidate.seed ?? fold),
  );
  const maker = new TreeMaker(problem, candidate, { training, base, scores }, seed);

  const grown: Tree[] = [];
  const curve: Member['curve'] = { training: [], validation: [] };
  const sample = training.filter((_, i) => i % Math.ceil(training.length / 500) === 0);
  const stopsEarly = candidate.scheme === 'boosting' && held.length > 0;
  const judged = held.length > 0 ? held : training;
  const stateNow = (loss: number) => ({
    loss,
    rounds: grown.length,
    scores: scores.slice(),
    gains: maker.gains.slice(),
  });
  let best = stateNow(meanLoss(problem, scores, judged));
  const startLoss = best.loss;
  const plainLoss = meanLoss(problem, startOf(problem, training, false).scores, judged);
  let pausedAt = performance.now();
  while (grown.length < candidate.rounds) {
    grown.push(maker.next());
    if (stopsEarly && grown.length % CHECK_EVERY === 0) {
      const loss = meanLoss(problem, scores, held);
      if (fold === 0) {
        curve.training.push(errorOf(problem, meanLoss(problem, scores, sample)));
        curve.validation.push(errorOf(problem, loss));
      }
      if (loss < best.loss * (1 - 1e-4)) best = stateNow(loss);
      else if ((grown.length - 1.1 * best.rounds) * candidate.step > PATIENCE) break;
    }
    if (performance.now() - pausedAt < PAUSE_EVERY_MS) continue;
    hooks.progress(grown.length / candidate.rounds);
    await setImmediate();
    hooks.signal.throwIfAborted();
    if (Date.now() > deadline) return undefined;
    pausedAt = performance.now();
  }
  if (!stopsEarly) best = stateNow(meanLoss(problem, scores, judged));
  const kept = grown.slice(0, best.rounds);
  const eachRound = (errors: number[]): number[] =>
    errors.flatMap((error) => new Array<number>(CHECK_EVERY).fill(error));
  return {
    base,
    slope,
    trees: {
      depth: candidate.depth,
      tests: concat(
        Uint32Array,
        kept.map(({ tests }) => tests),
      ),
      leaves: concat(
        Float32Array,
        kept.map(({ leaves }) => leaves),
      ),
      leafRows: concat(
        Float32Array,
        kept.map(({ leafRows }) => leafRows),
      ),
      orders: maker.orders,
    },
    gains: best.gains,
    learned: { byLinear: Math.max(0, plainLoss - startLoss), byTrees: Math.max(0, startLoss - best.loss) },
    heldOut: scoresOf(best.scores, held, outputs),
    curve: { training: eachRound(curve.training), validation: eachRound(curve.validation) },
  };
}

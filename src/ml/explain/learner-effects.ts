// Shapley values of each kind of learner, in the scale that it adds up in.
import type { Column, SparseColumn, VectorColumn } from '../../data/columns.js';
import { BlendClassificationModel, BlendRegressionModel } from '../blend/blend-models.js';
import { withinRange } from '../blend/start.js';
import { keepRows } from '../linear/design.js';
import { LinearRegressionModel } from '../linear/linear-regression.js';
import { LogisticRegressionModel } from '../linear/logistic-regression.js';
import { dot } from '../linear/minimise.js';
import type { Transformer } from '../stage.js';
import { TreeClassificationModel, TreeRegressionModel } from '../trees/tree-models.js';
import { partsOf } from './credit.js';
import type { Origin } from './origins.js';
import { treeShapley } from './tree-shapley.js';

const LEARNERS = [
  BlendRegressionModel,
  BlendClassificationModel,
  TreeRegressionModel,
  TreeClassificationModel,
  LinearRegressionModel,
  LogisticRegressionModel,
];

export type Explainable =
  | BlendRegressionModel
  | BlendClassificationModel
  | TreeRegressionModel
  | TreeClassificationModel
  | LinearRegressionModel
  | LogisticRegressionModel;

export function isExplainable(stage: Transformer): stage is Explainable {
  return LEARNERS.some((Learner) => stage instanceof Learner);
}

/** Trees from before they kept their rows' counts cannot say what a feature's absence would mean. */
export function lacksCounts({ params }: Explainable): boolean {
  return 'forests' in params && params.forests.some(({ leafRows }) => !leafRows);
}

export interface OutputEffects {
  base: number;
  /** An origin may come more than once. `slope` is the part that is linear in it. */
  effects: { origin: Origin; values: Float64Array; slope?: number }[];
}

/** Of one output, in those `rows` of the vector. */
export function effectsOn(
  learner: Explainable,
  output: number,
  origins: Origin[],
  vector: Column,
  rows: Int32Array,
): OutputEffects {
  if (learner instanceof LinearRegressionModel || learner instanceof LogisticRegressionModel) {
    const { coefficientMatrix, interceptVector, means } = learner.params;
    const wanted = new Set(rows);
    const weights = coefficientMatrix[output];
    const parts = partsOf(
      { origins, weights, means },
      keepRows(vector as SparseColumn, (row) => wanted.has(row)),
    );
    return {
      base: interceptVector[output] + dot(weights, means),
      effects: [...parts].map(([origin, values]) => ({ origin, values })),
    };
  }
  const slots = (vector as VectorColumn).slots.map((own) =>
    own.length === rows.length ? own : Float64Array.from(rows, (row) => own[row]),
  );
  const isBlend = learner instanceof BlendRegressionModel || learner instanceof BlendClassificationModel;
  const trees = treeShapley((isBlend ? learner.scorer.forests() : learner.params.forests)[output], slots, rows.length);
  const effects: OutputEffects['effects'] = trees.effects.map((values, f) => ({ origin: origins[f], values }));
  const range = isBlend ? learner.scorer.blend.linear.at(output) : undefined;
  if (!isBlend || !range) return { base: trees.base, effects };

  const { slope } = learner.scorer.blend;
  const origin = origins[range.slot];
  const centre = typeof origin === 'string' ? range.middle : (origin.centre ?? range.middle);
  const values = slots[range.slot].map((score) => slope * (withinRange(score, range) - centre));
  return { base: trees.base + slope * centre, effects: [...effects, { origin, values, slope }] };
}

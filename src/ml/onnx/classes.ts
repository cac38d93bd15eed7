import { isNumeric } from '../../data/field.js';
import { BlendClassificationModel, BlendRegressionModel } from '../blend/blend-models.js';
import type { ColumnModel } from '../column-stage.js';
import { classValue, type FittedClassifier } from '../supervised.js';
import { LinearRegressionModel } from '../linear/linear-regression.js';
import { LogisticRegressionModel } from '../linear/logistic-regression.js';
import type { Decision } from '../thresholds.js';
import type { FittedTrees } from '../trees/tree-learning.js';
import { GBTClassificationModel, RandomForestClassificationModel, TreeRegressionModel } from '../trees/tree-models.js';
import { linearScores, type Wire } from './features.js';
import { forestScores } from './forests.js';
import type { Graph } from './graph.js';

/** A single score is the log-odds of the second of two classes. */
function softmax(graph: Graph, scores: string, outputs: number): string {
  return graph.op('Softmax', [outputs === 1 ? graph.op('Mul', [scores, graph.doubles([0, 1])]) : scores], { axis: 1 });
}

function votedShares(graph: Graph, scores: string, outputs: number): string {
  const votes = graph.op('Min', [scores, 1]);
  if (outputs === 1) return graph.concat([graph.op('Sub', [1, votes]), votes]);
  return graph.filled(graph.op('Div', [votes, graph.rowSums(votes)]), 1 / outputs);
}

function decidedClass(graph: Graph, probabilities: string, { positive, threshold }: Decision): string {
  const isPositive = graph.op('GreaterOrEqual', [graph.column(probabilities, positive), threshold]);
  return graph.cast(graph.where(isPositive, positive, 1 - positive), 'int64');
}

/** The prediction, its probability, and then each class's. */
function classValues(graph: Graph, probabilities: string, { classes, label, decision }: FittedClassifier): string[] {
  const table = isNumeric({ name: '', ...label }) ? graph.doubles(classes.map(classValue)) : graph.strings(classes);
  const best = decision
    ? decidedClass(graph, probabilities, decision)
    : graph.op('ArgMax', [probabilities], { axis: 1 });
  const own = graph.op('GatherElements', [probabilities, best], { axis: 1 });
  return [graph.op('Gather', [table, best]), own, ...classes.map((_, i) => graph.column(probabilities, i))];
}

function blendScores(
  graph: Graph,
  vector: string,
  { scorer, params }: BlendRegressionModel | BlendClassificationModel,
): string {
  const { slope, linear } = scorer.blend;
  const trees = forestScores(graph, vector, params.features, scorer.forests());
  if (linear.length === 0) return trees;
  const held = linear.map(({ slot, low, middle, high }) =>
    graph.op('Max', [graph.op('Min', [graph.filled(graph.column(vector, slot), middle), high]), low]),
  );
  return graph.op('Add', [trees, graph.op('Mul', [graph.concat(held), slope])]);
}

/** A value for each of the stage's outputs, or undefined where this is no learner that ONNX can express. */
export function learnerValues(graph: Graph, stage: ColumnModel, wires: Wire[]): string[] | undefined {
  const trees = ({ features, forests }: FittedTrees): string => forestScores(graph, wires[0].value, features, forests);
  if (stage instanceof BlendRegressionModel) return [blendScores(graph, wires[0].value, stage)];
  if (stage instanceof BlendClassificationModel) {
    const scores = blendScores(graph, wires[0].value, stage);
    return classValues(graph, softmax(graph, scores, stage.params.blend.base.length), stage.params);
  }
  if (stage instanceof LinearRegressionModel) return [linearScores(graph, wires[0].value, stage.params)];
  if (stage instanceof TreeRegressionModel)
    return [stage.params.link ? graph.op('Exp', [trees(stage.params)]) : trees(stage.params)];
  if (stage instanceof LogisticRegressionModel) {
    const scores = linearScores(graph, wires[0].value, stage.params);
    return classValues(graph, softmax(graph, scores, stage.interceptVector.length), stage.params);
  }
  if (!(stage instanceof GBTClassificationModel || stage instanceof RandomForestClassificationModel)) return undefined;
  const toProbabilities = stage instanceof GBTClassificationModel ? softmax : votedShares;
  return classValues(graph, toProbabilities(graph, trees(stage.params), stage.params.forests.length), stage.params);
}

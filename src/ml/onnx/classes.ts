// A classifier's columns in ONNX, from its scores.
import { isNumeric } from '../../data/field.js';
import { classValue, type FittedClassifier } from '../supervised.js';
import type { Decision } from '../thresholds.js';
import type { Graph, OnnxGraph } from './graph.js';

/** A single score is the log-odds of the second of two classes. */
export function onnxSoftmax(graph: OnnxGraph, scores: string, outputs: number): string {
  return graph.op('Softmax', [outputs === 1 ? graph.op('Mul', [scores, graph.doubles([0, 1])]) : scores], { axis: 1 });
}

function decidedClass(graph: Graph, probabilities: string, { positive, threshold }: Decision): string {
  const isPositive = graph.op('GreaterOrEqual', [graph.column(probabilities, positive), threshold]);
  return graph.cast(graph.where(isPositive, positive, 1 - positive), 'int64');
}

/** The prediction, its probability, and then each class's. */
export function classValues(
  graph: Graph,
  probabilities: string,
  { classes, label, decision }: FittedClassifier,
): string[] {
  const table = isNumeric({ name: '', ...label }) ? graph.doubles(classes.map(classValue)) : graph.strings(classes);
  const best = decision
    ? decidedClass(graph, probabilities, decision)
    : graph.op('ArgMax', [probabilities], { axis: 1 });
  const ofBest = graph.op('GatherElements', [probabilities, best], { axis: 1 });
  return [graph.op('Gather', [table, best]), ofBest, ...classes.map((_, i) => graph.column(probabilities, i))];
}

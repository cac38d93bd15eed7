import type { LinearFunctions } from '../linear/design.js';
import type { OnnxGraph } from './graph.js';

/** The vector times each of `lines`. A blank counts as its position's mean. */
export function product(graph: OnnxGraph, vector: string, means: Float64Array, lines: Float64Array[]): string {
  const transposed = Float64Array.from(
    { length: means.length * lines.length },
    (_, i) => lines[i % lines.length][Math.floor(i / lines.length)],
  );
  return graph.op('MatMul', [
    graph.filled(vector, graph.doubles(means)),
    graph.doubles(transposed, [means.length, lines.length]),
  ]);
}

export function onnxLinearScores(
  graph: OnnxGraph,
  vector: string,
  { coefficientMatrix, interceptVector, means }: LinearFunctions,
): string {
  const scores = graph.op('Add', [product(graph, vector, means, coefficientMatrix), graph.doubles(interceptVector)]);
  // Adding the score less itself makes an infinite one blank.
  return graph.op('Add', [scores, graph.op('Sub', [scores, scores])]);
}

import { BraiseError } from '../../base/errors.js';
import { findField, isNumeric, kindOf, vectorSize, type Field } from '../../data/field.js';
import type { ColumnChain } from '../column-chain.js';
import type { PipelineStage } from '../stage.js';
import { featureValues, type Wire } from './features.js';
import { Graph } from './graph.js';
import { learnerValues } from './classes.js';

export function inexpressible(stages: readonly PipelineStage[] | string): BraiseError {
  const named = ({ constructor: { name }, uid }: PipelineStage): string =>
    uid.startsWith(name.replace(/Model$/, '')) ? uid : `${uid} (${name})`;
  const what = typeof stages === 'string' ? stages : stages.map(named).join(', ');
  return new BraiseError(
    `ONNX cannot express ${what}. Use "braise serve" or loadModel(), or move that work into the recipe's transformer.`,
  );
}

function inputWire(graph: Graph, field: Field): Wire {
  const kind = kindOf(field);
  const type = isNumeric(field) || kind === 'vector' ? 'double' : 'string';
  return { field, value: graph.input(field.name, type, kind === 'vector' ? vectorSize(field) : 1) };
}

/** The graph of a fitted pipeline: an input for each column that it reads, and an output for each that scoring adds. */
export function graphOf({ links, fields, outputs }: ColumnChain): Graph {
  const graph = new Graph();
  const values = new Map<Field, string>();
  const refused = new Set<PipelineStage>();

  const wireOf = (name: string): Wire => {
    const field = findField(fields, name)!;
    const link = links.find(({ step }) => step.outputs.includes(field));
    if (!link) return inputWire(graph, field);
    if (!values.has(field)) {
      const { stage, step } = link;
      const wires = step.inputs.map((input) => wireOf(input.name));
      const made = featureValues(graph, stage, wires) ?? learnerValues(graph, stage, wires);
      if (!made) refused.add(stage);
      step.outputs.forEach((output, i) => values.set(output, made?.[i] ?? ''));
    }
    return { field, value: values.get(field)! };
  };

  const wires = outputs.map(({ name }) => wireOf(name));
  if (refused.size > 0) throw inexpressible([...refused]);
  if (wires.length === 0) throw inexpressible('a pipeline without a learner');
  const renames = !findField(outputs, 'prediction') && !graph.inputs.some(({ name }) => name === 'prediction');
  wires.forEach(({ field, value }, i) => {
    const name = renames && i === 0 ? 'prediction' : field.name;
    if (field.type === 'BOOLEAN') graph.output(name, graph.cast(value, 'bool'), 'bool');
    else graph.output(name, value, isNumeric(field) ? 'double' : 'string');
  });
  return graph;
}

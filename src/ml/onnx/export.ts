import { BraiseError } from '../../base/errors.js';
import { findField, isNumeric, kindOf, requireFields, vectorSize, type Field } from '../../data/field.js';
import type { ColumnChain } from '../column-chain.js';
import type { ColumnModel } from '../column-stage.js';
import { isLearner, learnerOf } from '../learner.js';
import type { PipelineStage } from '../stage.js';
import { ClassificationModel } from '../supervised.js';
import { classValues } from './classes.js';
import { featureValues, type Wire } from './features.js';
import { Graph } from './graph.js';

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

/** A value for each of the stage's outputs, or undefined unless it is a learner with `toOnnx`. */
function learnerValues(graph: Graph, stage: ColumnModel, wires: Wire[]): string[] | undefined {
  if (!isLearner(stage) || !stage.toOnnx) return undefined;
  const result = stage.toOnnx(graph, wires[0].value);
  if (!graph.has(result))
    throw new BraiseError(`${stage.uid}.toOnnx gave no value of the graph. Return what its last graph.op gives.`);
  if (stage instanceof ClassificationModel) return classValues(graph, result, (stage as ClassificationModel).params);
  if (!stage.traits.exposureCol) return [result];
  const exposure = wires[1].value;
  return [graph.op('Where', [graph.op('Less', [exposure, 0]), NaN, graph.op('Mul', [result, exposure])])];
}

/** The graph of a fitted pipeline: an input for each column that it reads, and an output for each that scoring adds. */
export function graphOf({ links, fields, outputs }: ColumnChain): Graph {
  const graph = new Graph();
  const values = new Map<Field, string>();
  const refused = new Set<PipelineStage>();

  const wireOf = (name: string): Wire => {
    const [field] = requireFields(fields, [name], 'The export');
    const link = links.find(({ step }) => step.outputs.includes(field));
    if (!link) return inputWire(graph, field);
    const known = values.get(field);
    if (known !== undefined) return { field, value: known };
    const { stage, step } = link;
    const wires = step.inputs.map((input) => wireOf(input.name));
    const made = featureValues(graph, stage, wires) ?? learnerValues(graph, stage, wires);
    if (!made) refused.add(stage);
    step.outputs.forEach((output, i) => values.set(output, made?.[i] ?? ''));
    return wireOf(name);
  };

  const wires = outputs.map(({ name }) => wireOf(name));
  if (refused.size > 0) throw inexpressible([...refused]);
  if (wires.length === 0) throw inexpressible('a pipeline without a learner');
  const renames = !findField(outputs, 'prediction') && !graph.inputs.some(({ name }) => name === 'prediction');
  const learner = learnerOf(links.map(({ stage }) => stage));
  const prediction = (learner && findField(outputs, learner.traits.predictionCol)) ?? outputs[0];
  wires.forEach(({ field, value }) => {
    const name = renames && field === prediction ? 'prediction' : field.name;
    if (field.type === 'BOOLEAN') graph.output(name, graph.cast(value, 'bool'), 'bool');
    else graph.output(name, value, isNumeric(field) ? 'double' : 'string');
  });
  return graph;
}

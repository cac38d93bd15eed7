// Which of the user's columns each position of a vector came from.
import { foldName, kindOf, requireFields, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { Normalizer } from '../features/normalizer.js';
import { PCAModel } from '../features/pca.js';
import { RescalingModel } from '../features/scalers.js';
import { VectorAssembler } from '../features/vector-assembler.js';
import { LinearEncoderModel } from '../linear/linear-encoder.js';
import { dot } from '../linear/minimise.js';
import type { Transformer } from '../stage.js';
import { IDFModel } from '../text/idf.js';
import type { Mixture, Origin } from './mixtures.js';

const KEEP_POSITIONS = [VectorAssembler, RescalingModel, Normalizer, IDFModel];

function sizeOf(field: Field): number {
  return kindOf(field) === 'vector' ? vectorSize(field) : 1;
}

function mixturesOf(stage: ColumnModel, origins: Origin[]): Mixture[] | undefined {
  if (stage instanceof PCAModel)
    return stage.params.pc.map((weights) => ({
      input: stage.params.inputCol,
      origins,
      weights,
      means: stage.params.mean,
    }));
  if (!(stage instanceof LinearEncoderModel)) return undefined;
  const { inputCol: input, coefficientMatrix, interceptVector, means } = stage.params;
  return coefficientMatrix.map((weights, k) => ({
    input,
    origins,
    weights,
    means,
    centre: interceptVector[k] + dot(weights, means),
  }));
}

/** `fields` are the columns after the stages. One that SQL or the recipe's own code made counts as the user's. */
export function traceOrigins(stages: readonly Transformer[], fields: Field[]): (column: string) => Origin[] {
  const made = new Map<string, Origin[]>();
  const originsOf = (column: string): Origin[] => {
    const [field] = requireFields(fields, [column], 'The explanation');
    return made.get(foldName(column)) ?? new Array<Origin>(sizeOf(field)).fill(field.name);
  };
  for (const stage of stages.filter((each): each is ColumnModel => each instanceof ColumnModel)) {
    let step;
    try {
      step = stage.step(fields);
    } catch {
      // Later SQL has dropped its input.
      continue;
    }
    const inputs = step.inputs.map(({ name }) => originsOf(name));
    const inPairs = inputs.length === step.outputs.length;
    step.outputs.forEach((output, i) => {
      const from = inPairs ? inputs[i] : inputs.flat();
      const keepsPositions = KEEP_POSITIONS.some((Stage) => stage instanceof Stage);
      if (keepsPositions) made.set(foldName(output.name), from);
      else if (new Set(from).size === 1)
        made.set(foldName(output.name), new Array<Origin>(sizeOf(output)).fill(from[0]));
      else {
        const mixtures = mixturesOf(stage, from);
        if (mixtures) made.set(foldName(output.name), mixtures);
      }
    });
  }
  return originsOf;
}

/** All that these origins lead back to, each once. */
export function unfold(origins: Origin[], found = new Set<Origin>(), seen = new Set<Origin[]>()): Set<Origin> {
  seen.add(origins);
  for (const origin of origins) {
    found.add(origin);
    if (typeof origin !== 'string' && !seen.has(origin.origins)) unfold(origin.origins, found, seen);
  }
  return found;
}

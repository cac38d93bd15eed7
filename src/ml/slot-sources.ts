import { findField, foldName, kindOf, vectorSize, type Field } from '../data/field.js';
import type { ColumnChain } from './column-chain.js';
import { RescalingModel } from './features/scalers.js';
import { VectorAssembler } from './features/vector-assembler.js';
import { slotName } from './inputs.js';

/** For each position of a column, the chain's input columns that feed it. A column that is no vector has one position. */
type Sources = string[][];

function spread(field: Field, columns: string[]): Sources {
  return new Array<string[]>(kindOf(field) === 'vector' ? vectorSize(field) : 1).fill(columns);
}

function merged(sources: Sources): string[] {
  return [...new Set([...new Set(sources)].flat())];
}

/**
 * @internal Gives the sources of any column of the chain. A LinearEncoder's score splits by column with those of its
 * `inputCol`: position `f` adds `coefficientMatrix[output][f] × (value - means[f])`.
 */
export function traceSources({ links, fields }: ColumnChain): (column: string) => Sources {
  const made = new Map<string, Sources>();
  const sourcesOf = (column: string): Sources => {
    const field = findField(fields, column)!;
    return made.get(foldName(column)) ?? spread(field, [field.name]);
  };
  for (const { stage, step } of links) {
    const inputs = step.inputs.map(({ name }) => sourcesOf(name));
    const keepsPositions = stage instanceof VectorAssembler || stage instanceof RescalingModel;
    const inPairs = inputs.length === step.outputs.length;
    step.outputs.forEach((output, i) => {
      const from = inPairs ? inputs[i] : inputs.flat();
      made.set(foldName(output.name), keepsPositions ? from : spread(output, merged(from)));
    });
  }
  return sourcesOf;
}

/** @internal For each slot of the learner's feature vector, in order, the chain's input columns that feed it. */
export function sourceColumns(chain: ColumnChain): { slot: string; columns: string[] }[] {
  const learner = chain.links.find(({ step }) => step.outputs.includes(chain.outputs[0]));
  const sourcesOf = traceSources(chain);
  return (learner?.step.inputs ?? []).flatMap(({ name }) => {
    const field = findField(chain.fields, name)!;
    const isVector = kindOf(field) === 'vector';
    return sourcesOf(name).map((columns, slot) => ({ slot: isVector ? slotName(field, slot) : field.name, columns }));
  });
}

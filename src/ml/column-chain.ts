import { carrierKind, type ColumnStep } from '../data/columns.js';
import { appendFields, foldName, kindOf, type Field } from '../data/field.js';
import { compileSteps } from '../data/plan.js';
import type { ColumnModel } from './column-stage.js';

/** Stages that work on typed arrays, bound to their input's columns. */
export interface ColumnChain {
  links: { stage: ColumnModel; step: ColumnStep }[];
  /** The input's columns, and all that the stages add. */
  fields: Field[];
  /** What scoring adds to a row: the columns from the first learner on, without vectors. */
  outputs: Field[];
}

/** `firstOutput` is the position of the first stage whose columns are output. */
export function chainOf(stages: readonly ColumnModel[], inputs: Field[], firstOutput: number): ColumnChain {
  let fields = inputs;
  const links = stages.map((stage) => {
    const step = stage.step(fields);
    fields = appendFields(fields, step.outputs, stage.uid);
    return { stage, step };
  });
  const outputs = links
    .slice(firstOutput)
    .flatMap(({ step }) => step.outputs.filter((field) => kindOf(field) !== 'vector'));
  return { links, fields, outputs };
}

/** Whether some stage reads the column, and all that do take it as text. */
export function readsAsCategory({ links }: ColumnChain, column: string): boolean {
  const uses = links.flatMap(({ step }) => step.inputs.filter(({ name }) => foldName(name) === foldName(column)));
  return uses.length > 0 && uses.every(({ as }) => as === 'text');
}

/** Which columns the chain's outputs need, and the function from those to the outputs. */
export function compileChain({ links, outputs }: ColumnChain): ReturnType<typeof compileSteps> {
  const steps = links.map(({ step }) => step);
  const requests = outputs.map((field) => ({ name: field.name, as: carrierKind(field) }));
  return compileSteps(steps, requests);
}

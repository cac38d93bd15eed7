import { foldName, namesOf, type Field } from '../data/field.js';
import { compileChain } from '../ml/column-chain.js';
import { ColumnModel } from '../ml/column-stage.js';
import { SQLTransformer } from '../ml/features/sql-transformer.js';
import type { Transformer } from '../ml/stage.js';
import type { TrainedModel } from '../ml/trained-model.js';

/** Whether the text has the name as a word of its own. */
export function mentions(text: string, name: string): boolean {
  return new RegExp(`(?<!\\w)${name.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')}(?!\\w)`, 'iu').test(text);
}

/**
 * The columns of the transformer's that a model's predictions depend on. For stages on typed arrays that is exact. For SQL and a
 * recipe's own code it is the columns that `source`, or a stage's parameters, name.
 */
export function columnsRead(model: TrainedModel, inputs: Field[], source: string): string[] {
  const chain = model.chain(inputs);
  if (chain) {
    const read = new Set(namesOf(compileChain(chain).reads).map(foldName));
    return namesOf(inputs).filter((name) => read.has(foldName(name)));
  }
  const texts = model.stages
    .flatMap(({ params }) => Object.values<unknown>({ ...params }).flat())
    .filter((value) => typeof value === 'string');
  const runsOwnCode = model.hasCustomScore || model.stages.some((stage) => !namesItsColumns(stage));
  const text = [...texts, ...(model.learner?.traits.reads ?? []), runsOwnCode ? source : ''].join('\n');
  return namesOf(inputs).filter((name) => mentions(text, name));
}

const namesItsColumns = (stage: Transformer): boolean =>
  stage instanceof ColumnModel || stage instanceof SQLTransformer;

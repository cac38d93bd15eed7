import { carrierKind } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { namesOf, type Field } from '../data/field.js';
import { chainOf, type ColumnChain } from '../ml/column-chain.js';
import { ColumnModel } from '../ml/column-stage.js';
import { loadStages } from '../ml/persistence.js';
import type { FittedFeatures } from './saved-model.js';

// Lists of words and sparse vectors take several times their own size to write to a checkpoint, and are quick to work
// out. So between the features and the training they are left out and made again, where all stages are built-in ones.

const isList = (field: Field): boolean => ['tokens', 'sparse'].includes(carrierKind(field));

function listLinks({ features, inputs }: FittedFeatures): Pick<ColumnChain, 'links' | 'fields'> | undefined {
  if (features.some(({ custom }) => custom)) return undefined;
  const { stages } = loadStages(features);
  if (!stages.every((stage): stage is ColumnModel => stage instanceof ColumnModel)) return undefined;
  const { links, fields } = chainOf(stages, inputs, 0);
  const lists = links.filter(({ step }) => step.outputs.every(isList));
  return lists.length > 0 ? { links: lists, fields } : undefined;
}

export function withoutLists(transformed: DataFrame, fitted: FittedFeatures): DataFrame {
  const outputs = listLinks(fitted)?.links.flatMap(({ step }) => step.outputs);
  return outputs ? transformed.drop(...namesOf(outputs)) : transformed;
}

export function withLists(stored: DataFrame, fitted: FittedFeatures): DataFrame {
  const { links, fields } = listLinks(fitted) ?? {};
  return links && fields
    ? links.reduce((data, { stage }) => stage.transform(data), stored).select(...namesOf(fields))
    : stored;
}

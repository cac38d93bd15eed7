// What a run's warnings and checks would say of the values in a request.
import { remembered } from '../base/maps.js';
import type { Row } from '../data/dataframe.js';
import { findField, isNumeric, type Field } from '../data/field.js';
import { listNames, shorten } from '../base/text.js';
import { NumberParser } from '../ml/features/number-parser.js';
import { StringIndexerModel } from '../ml/features/string-indexer.js';
import { TargetEncoderModel } from '../ml/features/target-encoder.js';
import type { Transformer } from '../ml/stage.js';
import { isBlank } from './raw-columns.js';
import { valueIn } from './row-columns.js';
import type { LoadedScorer } from './scoring.js';

const QUOTED = 3;

/** The category that a value of an answer stands for. Undefined where it may be spelled in more ways than one. */
function categoryOf(value: unknown, field: Field): string | undefined {
  if (isBlank(value) || value === '' || typeof value === 'object') return undefined;
  if (field.type === 'VARCHAR' || typeof value === 'bigint') return `${value as string}`;
  return isNumeric(field) && typeof value === 'number' && Number.isSafeInteger(value) ? String(value) : undefined;
}

function unknownCategories(
  stage: Transformer,
  inputs: Field[],
  valuesIn: (column: string) => unknown[],
): [string, string][] {
  if (!(stage instanceof StringIndexerModel || stage instanceof TargetEncoderModel)) return [];
  return stage.categories().flatMap(([column, known]): [string, string][] => {
    const field = findField(inputs, column);
    if (!field) return [];
    const doubtful = valuesIn(column).filter((value) => typeof value !== 'string' || !known.has(value));
    const categories = doubtful.map((value) => categoryOf(value, field)).filter((category) => category !== undefined);
    const unknown = [...new Set(categories.filter((category) => !known.has(category)))];
    if (unknown.length === 0) return [];
    const quoted = listNames(
      unknown.map((category) => shorten(category, 40)),
      QUOTED,
    );
    return [
      [
        column,
        `In the column "${column}", the model never saw ${quoted}. Check the spelling, letter case and leading zeros.`,
      ],
    ];
  });
}

/** `missing` are the words for a blank. @throws BraiseError for an amount in another unit. */
export function warningsOn(
  rows: readonly Row[],
  { model, inputs }: Pick<LoadedScorer, 'model' | 'inputs'>,
  missing: string[] = [],
): string[] {
  const isGiven = (value: unknown): boolean =>
    !isBlank(value) && (missing.length === 0 || !missing.includes(String(value)));
  const columns = new Map<string, unknown[]>();
  const valuesIn = (column: string): unknown[] =>
    remembered(columns, column, () => rows.map((row) => valueIn(row, column)).filter(isGiven));
  const textsIn = (column: string): string[] => valuesIn(column).filter((value) => typeof value === 'string');
  const amounts = model.stages.flatMap((stage) => (stage instanceof NumberParser ? stage.checkAmounts(textsIn) : []));
  // Two stages may read one column.
  const categories = new Map(model.stages.flatMap((stage) => unknownCategories(stage, inputs, valuesIn)));
  return [...amounts, ...categories.values()];
}

import { BraiseError } from '../base/errors.js';
import { plural } from '../base/text.js';
import type { NumberColumn, VectorColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';

export interface Examples {
  features: Float64Array[];
  labels: Float64Array;
}

function allFinite(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) return false;
  return true;
}

/** Streams what a learner learns from. Rows without a label are left out. */
export async function* readExamples(
  dataset: DataFrame,
  featuresCol: string,
  labelCol: string,
): AsyncGenerator<Examples> {
  const requests = [{ name: featuresCol, as: 'vector' } as const, { name: labelCol, as: 'number' } as const];
  for await (const { columns } of dataset.columnBatches(requests)) {
    const [{ slots }, { values: labels }] = columns as [VectorColumn, NumberColumn];
    if (allFinite(labels)) {
      yield { features: slots, labels };
      continue;
    }
    if (labels.includes(Infinity) || labels.includes(-Infinity)) {
      throw new BraiseError(`The label "${labelCol}" is infinite in some rows. Filter them out, with isfinite().`);
    }
    const labelled = (values: Float64Array): Float64Array => values.filter((_, row) => !Number.isNaN(labels[row]));
    yield { features: slots.map(labelled), labels: labelled(labels) };
  }
}

export function noLabelledRows(who: string, labelCol: string, rows: number): BraiseError {
  return new BraiseError(
    rows === 0
      ? `${who} has no rows to learn from. Check the data, the transformer's filters and the split.`
      : `${who} has nothing to learn from: "${labelCol}" is blank in all ${plural(rows, 'row')}. Name another label.`,
  );
}

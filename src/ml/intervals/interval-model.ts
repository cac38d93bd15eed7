import { numbers, type ColumnStep, type NumberColumn, type TextColumn } from '../../data/columns.js';
import { requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { doubleField } from '../inputs.js';
import { mapText, positionsOf } from '../whole-columns.js';
import { boundsOf } from './bounds.js';
import { expectedOf, type IntervalInput, type Intervals } from './intervals.js';

/** A rare or new category counts as a blank. */
export function inputValues({ categories }: IntervalInput, column: NumberColumn | TextColumn): Float64Array {
  if (column.kind === 'number') return column.values;
  const positions = positionsOf(categories ?? []);
  return mapText(column, (text) => positions.get(text) ?? NaN);
}

/** Follows a regression model, and adds the ends of an interval round its prediction. It is never saved. */
export class Interval extends ColumnModel<{ intervals: Intervals; level: number }> {
  step(fields: Field[]): ColumnStep {
    const { intervals, level } = this.params;
    const { predictionCol, inputs } = intervals;
    const requests = [...inputs, { name: predictionCol, categories: undefined }].map(
      ({ name, categories }) => ({ name, as: categories ? 'text' : 'number' }) as const,
    );
    requireFields(
      fields,
      requests.map(({ name }) => name),
      'The interval',
    );
    return {
      inputs: requests,
      outputs: ['low', 'high'].map((end) => doubleField(`${predictionCol}_${end}`)),
      compute: ({ columns }) => {
        const predictions = (columns[inputs.length] as NumberColumn).values;
        const values = inputs.map((input, i) => inputValues(input, columns[i] as NumberColumn | TextColumn));
        const expected = expectedOf(intervals, { inputs: values, predictions });
        const { lows, highs } = boundsOf(expected, intervals, intervals, level);
        return [numbers(lows), numbers(highs)];
      },
    };
  }
}

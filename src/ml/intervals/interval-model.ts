import { numbers, type ColumnStep, type NumberColumn, type TextColumn } from '../../data/columns.js';
import { requireFields, type Field } from '../../data/field.js';
import { addLinear, testedFeatures, walkTrees } from '../blend/scores.js';
import { ColumnModel } from '../column-stage.js';
import { doubleField } from '../inputs.js';
import { mapText, positionsOf } from '../whole-columns.js';
import { spreadOf, trendOf, type IntervalInput, type Intervals } from './intervals.js';

/** A rare or new category counts as a blank. */
export function inputValues({ categories }: IntervalInput, column: NumberColumn | TextColumn): Float64Array {
  if (column.kind === 'number') return column.values;
  const positions = positionsOf(categories ?? []);
  return mapText(column, (text) => positions.get(text) ?? NaN);
}

/** Follows a regression model, and adds the ends of an interval round its prediction. It is never saved. */
export class Interval extends ColumnModel<{ intervals: Intervals; reach: [below: number, above: number] }> {
  step(fields: Field[]): ColumnStep {
    const {
      intervals,
      reach: [below, above],
    } = this.params;
    const { predictionCol, inputs, spread, floor, trend, isNeverNegative } = intervals;
    const requests = [...inputs, { name: predictionCol, categories: undefined }].map(
      ({ name, categories }) => ({ name, as: categories ? 'text' : 'number' }) as const,
    );
    requireFields(
      fields,
      requests.map(({ name }) => name),
      'The interval',
    );
    const tested = testedFeatures(spread);
    return {
      inputs: requests,
      outputs: ['low', 'high'].map((end) => doubleField(`${predictionCol}_${end}`)),
      compute: ({ rows, columns }) => {
        const predictions = (columns[inputs.length] as NumberColumn).values;
        const values = inputs.map((input, i) => inputValues(input, columns[i] as NumberColumn | TextColumn));
        const slots = [...values, predictions, trendOf(trend, predictions)];
        const spreads = addLinear(spread, slots, walkTrees(spread, tested, slots, rows))[0].map((score) =>
          spreadOf(score, floor),
        );
        const lows = predictions.map((prediction, row) => {
          const low = prediction - below * spreads[row];
          return isNeverNegative ? Math.max(low, Math.min(0, prediction)) : low;
        });
        return [numbers(lows), numbers(predictions.map((prediction, row) => prediction + above * spreads[row]))];
      },
    };
  }
}

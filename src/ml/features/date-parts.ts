import * as z from 'zod';
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { numbers, type ColumnStep, type NumberColumn } from '../../data/columns.js';
import { kindOf, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnName, doubleField } from '../inputs.js';
import type { ParamsOf } from '../stage.js';

const dayOfWeek = (date: Date): number => ((date.getUTCDay() + 6) % 7) + 1;
const dayOfYear = (date: Date): number => Math.round((date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY_MS) + 1;

const PARTS = {
  year: (date) => date.getUTCFullYear(),
  quarter: (date) => Math.floor(date.getUTCMonth() / 3) + 1,
  month: (date) => date.getUTCMonth() + 1,
  // An ISO week belongs to the year of its Thursday.
  week: (date) => Math.ceil(dayOfYear(new Date(date.getTime() + (4 - dayOfWeek(date)) * DAY_MS)) / 7),
  day: (date) => date.getUTCDate(),
  dayOfWeek,
  dayOfYear,
  hour: (date) => date.getUTCHours(),
  minute: (date) => date.getUTCMinutes(),
  epochDays: (date) => date.getTime() / DAY_MS,
} satisfies Record<string, (date: Date) => number>;

export type DatePart = keyof typeof PARTS;

/** The parameters of `DateParts`. */
const schema = z.strictObject({
  inputCol: columnName,
  /** Each adds the column `<inputCol>_<part>`. Monday is day 1 of the week. */
  parts: z
    .array(z.enum(Object.keys(PARTS) as DatePart[]))
    .min(1)
    .default(['year', 'month', 'day', 'dayOfWeek']),
});

/** Takes numbers from a date or time, always in UTC. */
export class DateParts extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, parts } = this.params;
    const [input] = requireFields(fields, [inputCol], this.uid);
    if (kindOf(input) !== 'time') {
      throw new BraiseError(
        input.stray ??
          `${this.uid} needs dates or times, but "${inputCol}" is ${input.type}. Set dateFormat, or convert it with strptime().`,
      );
    }
    return {
      inputs: [{ name: inputCol, as: 'number' }],
      outputs: parts.map((part) => doubleField(`${inputCol}_${part}`)),
      compute: ({ columns }) => {
        const date = new Date(0);
        const { values } = columns[0] as NumberColumn;
        return parts.map((part) => numbers(values.map((time) => (date.setTime(time), PARTS[part](date)))));
      },
    };
  }
}

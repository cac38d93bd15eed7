// Each row's columns of largest effect, with their values.
import { remembered } from '../../base/maps.js';
import { numbers, type Column, type TextColumn } from '../../data/columns.js';
import { kindOf, type Field } from '../../data/field.js';
import { inOwnWords, type Spelled } from '../../data/truth-words.js';
import { doubleField } from '../inputs.js';

const FLOAT_DIGITS = 7;

export interface Cause {
  field: Field;
  effects: Float64Array;
  /** A list or a vector has none to show. */
  values?: TextColumn;
  /** The column as training had it. */
  trained?: Spelled;
}

export const hasPlainValues = (field: Field): boolean => !['vector', 'other'].includes(kindOf(field));

/** The values come last, so that the names and effects have the same places with them as without. */
export function reasonFields(count: number): Field[] {
  const names = Array.from({ length: count }, (_, rank) => `reason_${rank + 1}`);
  return [
    ...names.flatMap((name) => [{ name, type: 'VARCHAR' }, doubleField(`${name}_effect`)]),
    ...names.map((name) => ({ name: `${name}_value`, type: 'VARCHAR' })),
  ];
}

function valueOf({ field, values, trained }: Cause, row: number): string | undefined {
  const text = values?.labels[values.codes[row]];
  if (text === undefined) return undefined;
  // As a double, a float has digits that nobody typed.
  return field.type === 'FLOAT' ? String(Number(Number(text).toPrecision(FLOAT_DIGITS))) : inOwnWords(text, trained);
}

function valueColumn(causes: Cause[], chosen: Int32Array): TextColumn {
  const known = new Map<string, number>();
  const codes = chosen.map((cause, row) => {
    const text = cause < 0 ? undefined : valueOf(causes[cause], row);
    if (text === undefined) return -1;
    return remembered(known, text, () => known.size);
  });
  return { kind: 'text', codes, labels: [...known.keys()] };
}

/** In the order of `reasonFields`. */
export function reasonColumns(causes: Cause[], count: number, rows: number): Column[] {
  const codes = Array.from({ length: count }, () => new Int32Array(rows).fill(-1));
  const sizes = codes.map(() => new Float64Array(rows).fill(NaN));
  const effects = causes.map((cause) => cause.effects);
  for (let row = 0; row < rows; row++) {
    const order = [...effects.keys()].filter((i) => !Number.isNaN(effects[i][row]));
    order.sort((a, b) => Math.abs(effects[b][row]) - Math.abs(effects[a][row]));
    order.slice(0, count).forEach((column, rank) => {
      codes[rank][row] = column;
      sizes[rank][row] = effects[column][row];
    });
  }
  const labels = causes.map(({ field }) => field.name);
  return [
    ...codes.flatMap((rankCodes, rank): Column[] => [{ kind: 'text', codes: rankCodes, labels }, numbers(sizes[rank])]),
    ...codes.map((rankCodes) => valueColumn(causes, rankCodes)),
  ];
}

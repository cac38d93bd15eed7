// Which of the user's columns matter to a model, and which way, from the effects on some of its test rows.
import type { ConfigProperties } from '../config/properties.js';
import type { NumberColumn, TextColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, kindOf, type Field } from '../data/field.js';
import { stored } from '../data/stored.js';
import { inOwnWords } from '../data/truth-words.js';
import { isOrdered } from '../evaluation/leaks.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { classifierOf, explainerOf } from './extras.js';
import { sampleRows, sampleValues } from './samples.js';

/** Enough to rank the columns. With many classes each row takes longer. */
const ROWS = 100;
const FEWEST_ROWS = 30;
const KEPT_COLUMNS = 20;
/** A weaker correlation between a column and its effect is no direction. */
const CLEAR_CORRELATION = 0.5;
const FEWEST_OF_A_CATEGORY = 3;

export interface ColumnEffect {
  name: string;
  /** The mean size of its effect, and that as a share of all columns'. */
  effect: number;
  share: number;
  /** For numbers and times: what a higher value does to the prediction. */
  direction?: 'raises' | 'lowers' | 'mixed';
  /** For categories: those that raise it most, and lower it most. */
  highest?: string;
  lowest?: string;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

function correlationOf(xs: number[], ys: number[]): number {
  const centred = (values: number[]): number[] => {
    const centre = mean(values);
    return values.map((value) => value - centre);
  };
  const a = centred(xs);
  const b = centred(ys);
  return a.reduce((sum, value, i) => sum + value * b[i], 0) / Math.hypot(...a) / Math.hypot(...b);
}

/** Ranks see past a few huge values, and the values themselves see an effect that sets in only at one end. */
function directionOf(values: Float64Array, effects: Float64Array): Pick<ColumnEffect, 'direction'> {
  const rows = [...values.keys()].filter((row) => Number.isFinite(values[row] + effects[row]));
  const [filled, sizes] = [values, effects].map((all) => rows.map((row) => all[row]));
  const sorted = filled.toSorted((a, b) => a - b);
  const ranks = filled.map((value) => sorted.indexOf(value) + sorted.lastIndexOf(value));
  const correlations = [ranks, filled].map((xs) => correlationOf(xs, sizes));
  if (correlations.includes(NaN)) return {};
  const clear = correlations.find((correlation) => Math.abs(correlation) >= CLEAR_CORRELATION);
  if (clear === undefined) return { direction: 'mixed' };
  return { direction: clear > 0 ? 'raises' : 'lowers' };
}

function extremesOf(
  field: Field,
  { codes, labels }: TextColumn,
  effects: Float64Array,
): Pick<ColumnEffect, 'highest' | 'lowest'> {
  const common = labels
    .map((label, code) => ({
      label: inOwnWords(label, field),
      effects: [...effects.filter((_, row) => codes[row] === code)],
    }))
    .filter(({ effects }) => effects.length >= FEWEST_OF_A_CATEGORY)
    .sort((a, b) => mean(b.effects) - mean(a.effects));
  return common.length > 1
    ? { highest: common[0].label.slice(0, 60), lowest: common[common.length - 1].label.slice(0, 60) }
    : {};
}

/** From most to least. Undefined for a model that cannot be explained. */
export async function columnEffects(
  model: TrainedModel,
  config: ConfigProperties,
  data: DataFrame,
): Promise<ColumnEffect[] | undefined> {
  const explainer = explainerOf(model, 'all', config);
  if (typeof explainer === 'string') return undefined;
  const classes = classifierOf(model)?.params.classes.length ?? 1;
  const sample = await sampleRows(data, Math.max(FEWEST_ROWS, Math.ceil(ROWS / Math.max(1, classes - 2))));
  // Picking the rows takes a scan of all, and they are read twice.
  const scored = model.transform(await stored(sample));
  const fields = await scored.schema();
  const { outputs } = explainer.step(fields);
  // The user's own table may have columns of these names.
  const explained = explainer.transform(
    scored.drop(...outputs.map(({ name }) => name).filter((name) => findField(fields, name))),
  );
  const names = explainer.columnsIn(fields);
  const requests = outputs.slice(0, names.length).map(({ name }) => ({ name, as: 'number' }) as const);
  const effects = (await sampleValues(explained, requests)).map((column) => (column as NumberColumn).values);
  const sizes = effects.map((column) => mean([...column].map((effect) => Math.abs(effect) || 0)));
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (!(total > 0 && total < Infinity)) return undefined;

  const kept = [...names.keys()]
    .filter((i) => sizes[i] > 0)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, KEPT_COLUMNS);
  // Effects on each row's own likeliest class have no one direction.
  const hasDirections = classes === 1 || explainer.params.positive !== undefined;
  const plain = kept
    .flatMap((i) => findField(fields, names[i]) ?? [])
    .filter((field) => hasDirections && !['vector', 'other'].includes(kindOf(field)));
  const asRead = (field: Field) =>
    ({ name: field.name, as: isOrdered(field) && kindOf(field) !== 'boolean' ? 'number' : 'text' }) as const;
  const values = plain.length > 0 ? await sampleValues(scored, plain.map(asRead)) : [];
  return kept.map((i) => {
    const at = plain.findIndex(({ name }) => name === names[i]);
    const column = values[at] as NumberColumn | TextColumn | undefined;
    const shape =
      column &&
      (column.kind === 'number' ? directionOf(column.values, effects[i]) : extremesOf(plain[at], column, effects[i]));
    return { name: names[i], effect: sizes[i], share: sizes[i] / total, ...shape };
  });
}

import { valueFor } from '../../base/maps.js';
import type { SparseColumn } from '../../data/columns.js';
import { LARGEST } from '../linear/design.js';
import type { Mixture, Origin } from './mixtures.js';

/** Where a mixture's parts nearly cancel, its effect says little about their slope. This share of their sizes damps it. */
const DAMPING = 0.25;

/** The effects on one score of a learner, by where its features came from. */
export interface OriginEffects {
  base: number;
  /** An origin may come more than once. `slope` is the part that is linear in it. */
  effects: { origin: Origin; values: Float64Array; slope?: number }[];
}

/** What each origin adds to a weighted sum, against its mean. These are the sum's Shapley values. */
export function partsOf(
  { origins, weights, means }: Omit<Mixture, 'input'>,
  { offsets, indices, values }: SparseColumn,
): Map<Origin, Float64Array> {
  const rows = offsets.length - 1;
  const atZero = new Map<Origin, number>();
  origins.forEach((origin, f) => atZero.set(origin, (atZero.get(origin) ?? 0) - weights[f] * means[f]));
  const parts = new Map([...atZero].map(([origin, part]) => [origin, new Float64Array(rows).fill(part)]));
  const byPosition = origins.map((origin) => valueFor(parts, origin));
  for (let row = 0; row < rows; row++) {
    for (let i = offsets[row]; i < offsets[row + 1]; i++) {
      const f = indices[i];
      const value = Number.isNaN(values[i]) ? means[f] : Math.max(-LARGEST, Math.min(LARGEST, values[i]));
      byPosition[f][row] += weights[f] * value;
    }
  }
  return parts;
}

/** Adds up effects by the user's columns. */
export class Credit {
  readonly byColumn: Map<string, Float64Array>;

  constructor(
    columns: string[],
    rows: number,
    private readonly vectorOf: (name: string) => SparseColumn,
  ) {
    this.byColumn = new Map(columns.map((name) => [name, new Float64Array(rows)]));
  }

  /**
   * A mixture's effect goes to its parts by what each added to it, and whatever that leaves over by their sizes.
   * `slopes` is as much of the effect, for a unit of the mixture, as is known to be linear.
   */
  add(origin: Origin, effects: Float64Array, slopes?: Float64Array): void {
    if (typeof origin === 'string') {
      const sums = valueFor(this.byColumn, origin);
      for (let row = 0; row < sums.length; row++) sums[row] += effects[row];
      return;
    }
    if (effects.every((effect) => effect === 0)) return;
    const parts = partsOf(origin, this.vectorOf(origin.input));
    const all = [...parts.values()];
    effects.forEach((effect, row) => {
      let sum = 0;
      let size = 0;
      for (const part of all) {
        sum += part[row];
        size += Math.abs(part[row]);
      }
      // A score that was held to its range has less effect than its slope says.
      const known = Math.abs(effect) * 1e3 > Math.abs((slopes?.[row] ?? 0) * sum) ? (slopes?.[row] ?? 0) : 0;
      const slope = known + (((effect - known * sum) * sum) / (sum ** 2 + (DAMPING * size) ** 2) || 0);
      const rest = effect - slope * sum;
      for (const part of all)
        part[row] = slope * part[row] + rest * (size > 0 ? Math.abs(part[row]) / size : 1 / all.length);
    });
    for (const [inner, innerEffects] of parts) this.add(inner, innerEffects);
  }
}

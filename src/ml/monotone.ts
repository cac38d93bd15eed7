import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import { foldName } from '../data/field.js';

/** By the names of features: whether the prediction may only rise with one, or only fall. For two classes, the second one's probability. */
export const monotoneParam = z.record(z.string(), z.enum(['increasing', 'decreasing'])).default({});

/** For each feature 1, -1, or 0 for no constraint. Undefined where there is none at all. */
export function directionsOf(
  monotone: z.output<typeof monotoneParam>,
  { names, categorical, outputs }: { names: string[]; categorical: boolean[]; outputs: number },
  who: string,
): number[] | undefined {
  if (Object.keys(monotone).length === 0) return undefined;
  if (outputs > 1)
    throw new BraiseError(
      `${who}'s monotone is for a number or for two classes, but there are ${outputs}. Leave it out.`,
    );
  const directions = names.map(() => 0);
  for (const [name, direction] of Object.entries(monotone)) {
    const slot = names.findIndex((featureName) => foldName(featureName) === foldName(name));
    if (slot < 0)
      throw new BraiseError(`${who}'s monotone has "${name}", which is not a feature.${didYouMean(name, names)}`);
    if (categorical[slot])
      throw new BraiseError(`${who}'s monotone has "${name}", whose categories have no order. Leave it out.`);
    directions[slot] = direction === 'increasing' ? 1 : -1;
  }
  return directions;
}

export type Bounds = [low: number, high: number];
export const UNBOUNDED: Bounds = [-Infinity, Infinity];

export function within(value: number, [low, high]: Bounds): number {
  return Math.max(low, Math.min(high, value));
}

/** The bounds of a split's two sides. Below a constrained one, all leaves stay on their own side of the middle. */
export function splitBounds(bounds: Bounds, direction: number, left: number, right: number): [Bounds, Bounds] {
  if (direction === 0) return [bounds, bounds];
  const middle = (within(left, bounds) + within(right, bounds)) / 2;
  const lower: Bounds = [bounds[0], middle];
  const upper: Bounds = [middle, bounds[1]];
  return direction > 0 ? [lower, upper] : [upper, lower];
}

/** How the kernels know a feature: 0 for plain, 1 for categories, 2 for increasing and 3 for decreasing. */
export function featureKinds(categorical: boolean[], directions?: number[]): number[] {
  return categorical.map((hasCategories, f) =>
    directions?.[f] ? 2 + Number(directions[f] < 0) : Number(hasCategories),
  );
}

import { mix32 } from '../base/hash.js';

/** A number from 0 up to 1 that depends on the seed and the position alone. */
export function draw(seed: number, position: number): number {
  return (mix32(mix32(position + 0x9e3779b9) ^ mix32(seed + 0x7f4a7c15)) >>> 0) / 2 ** 32;
}

export function randomSequence(seed: number): () => number {
  let position = 0;
  return () => draw(seed, position++);
}

/** Deals rows into folds of equal size. Each run of rows starts at a random fold, so no rhythm in the data can align. */
export function foldOf(row: number, folds: number, seed: number): number {
  return (row + Math.floor(draw(seed, Math.floor(row / folds)) * folds)) % folds;
}

/** `count` of the items, picked at random, in their own order. */
export function pick<T>(items: readonly T[], count: number, random: () => number): T[] {
  return items.filter((_, i) => random() * (items.length - i) < count && count-- > 0);
}

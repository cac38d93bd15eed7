/** The value that this share of the values lie below. NaN where there are none. */
export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.min(values.length - 1, Math.floor(share * values.length))] ?? NaN;
}

/** Of an even number of values, it is the upper one in the middle. */
export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

export const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

export const gapsBetween = (values: readonly number[]): number[] =>
  values.slice(1).map((value, i) => value - values[i]);

export const modulo = (value: number, by: number): number => ((value % by) + by) % by;

export function commonest(values: Iterable<number>): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best), [NaN, 0])[0];
}

import { seededRandom } from './session.js';

const CITIES = ['Oslo', 'Lima', 'Pune', 'Kyiv'];

/** Synthetic rows in which `y`, `flag` and `kind` depend on `a`, `b` and the city. */
export function mixedRows(count = 60, seed = 11) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, (_, i) => {
    const [a, b, city] = [random() * 10 + 0.01, random() * 100, Math.floor(random() * 4)];
    const y = 2 * a - 0.05 * b + [0, 9, 1, 8][city] + random() + 6;
    return {
      a,
      b,
      city: CITIES[city],
      text: `${y > 18 ? 'a Great' : 'the dull'} story, part ${i % 5}`,
      time: new Date(Date.UTC(2024, 0, 1 + i * 3, i % 24)),
      y,
      flag: y > 18,
      kind: ['low', 'middle', 'high'][Number(y > 14) + Number(y > 22)],
    };
  });
}

export function pick(rows, ...names) {
  return rows.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])));
}

export async function columnOf(data, name) {
  return (await data.select(name).collect()).map((row) => row[name]);
}

/** The largest difference between two nests of numbers, relative for those above 1. Anything else must be equal. */
export function gap(actual, expected) {
  if (typeof actual === 'number' && typeof expected === 'number') {
    return actual === expected ? 0 : Math.abs(actual - expected) / Math.max(1, Math.abs(expected)) || Infinity;
  }
  if (!actual || !expected || typeof actual !== 'object' || typeof expected !== 'object')
    return actual === expected ? 0 : Infinity;
  const keys = Object.keys(expected);
  return Object.keys(actual).length === keys.length
    ? Math.max(0, ...keys.map((key) => gap(actual[key], expected[key])))
    : Infinity;
}

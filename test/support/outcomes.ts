import { seededRandom } from './session.js';

export const toCsv = (rows) =>
  [Object.keys(rows[0]).join(), ...rows.map((row) => Object.values(row).join()), ''].join('\n');

export function fromCsv(text) {
  const [header, ...lines] = text
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return lines.map((cells) => Object.fromEntries(header.map((name, i) => [name, cells[i]])));
}

/** Synthetic rows for `salesRecipe`, whose IDs are text with leading zeros. */
export function sales(from, rows, seed = from + 7) {
  const random = seededRandom(seed);
  return Array.from({ length: rows }, (_, i) => {
    const [x, city] = [Math.round(random() * 1000) / 10, Math.floor(random() * 3)];
    const y = Number((10 + 2 * x + 30 * city + 40 * random()).toFixed(2));
    return { id: String(from + i).padStart(6, '0'), x, city: ['Oslo', 'Lima', 'Pune'][city], y };
  });
}

export const withoutLabel = (rows) => rows.map(({ y: _y, ...row }) => row);
export const outcomesOf = (rows, label = ({ y }) => y) => rows.map((row) => ({ id: row.id, y: label(row) }));
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Worked out apart from Braise. Of several predictions for an ID, the last counts. */
export function rmse(outcomes, scored, column = 'prediction') {
  const predictions = new Map(scored.map((row) => [row.id, Number(row[column])]));
  return Math.sqrt(mean(outcomes.map(({ id, y }) => (y - predictions.get(id)) ** 2)));
}

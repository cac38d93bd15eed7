// What a careful user would write without Braise: hold out some rows, score the new model and the live one on those same
// rows, and keep the better.
import { CLASSES } from './world.js';
import { trueError } from './true-error.js';

const NEWEST_ROWS = 100;

/** An export may lack a column, and then has no test rows. */
const PICKS = {
  random: (rows) => rows.filter(({ id }) => id % 5 === 0),
  group: (rows) => rows.filter(({ store = '' }) => store.slice(1) % 5 === 1),
  time: (rows) => rows.toSorted((a, b) => `${a.date}`.localeCompare(b.date, 'en')).slice(-NEWEST_ROWS),
};

export const testRowsOf = (play, rows) => new Set(PICKS[play](rows.filter(({ outcome }) => outcome)));

export async function isBetterOn(rows, task, candidate, live) {
  if (!candidate || !live) return candidate !== undefined;
  const truth = rows.map(({ outcome }) => (task === 'regression' ? outcome : Number(outcome === CLASSES.positive)));
  const inputs = rows.map(({ outcome: _outcome, ...row }) => row);
  const errorOf = ({ site, version }) =>
    site.withModel(version, (model) => trueError(model, task, { rows: inputs, truth }));
  return (await errorOf(candidate)) < (await errorOf(live));
}

// What can go wrong with one night's export. Each takes the clean rows, and gives other rows and what it did.
import { CLASSES, NUMBERS, dateOf } from './world.js';

/** What the recipe learns from. */
const READ = ['date', 'store', 'vehicle', ...NUMBERS, 'outcome'];
const FACTORS = [1000, 100, 60, 2.2046, 1.609, 0.6214, 0.01, 0.001];
const SPELLINGS = [
  ['LATE', 'PUNCTUAL'],
  ['delayed', 'on time'],
  ['yes', 'no'],
  ['1', '0'],
];

function newestDays({ random, night }) {
  const days = random.integer(3, 30);
  const before = dateOf(night - days);
  return { hit: (row) => row.date > before, where: `the newest ${days} days` };
}

/** A fault in the export itself hits all rows, and one further upstream only the latest loads. */
const allOrNewest = (setting) =>
  setting.random.chance(0.5) ? { hit: () => true, where: 'all rows' } : newestDays(setting);

const changed = (rows, hit, change) => rows.map((row) => (hit(row) ? { ...row, ...change(row) } : row));

const ACCIDENTS = {
  'loaded twice'(rows, setting) {
    const { hit, where } = allOrNewest(setting);
    return { rows: [...rows, ...rows.filter(hit)], detail: where };
  },

  'cut short'(rows, { random }) {
    const percent = random.integer(20, 95);
    return { rows: rows.slice(0, Math.round((rows.length * percent) / 100)), detail: `the first ${percent}% are left` };
  },

  reordered(rows, { random }) {
    const [detail, order] = random.pick([
      ['at random', () => random.shuffled(rows)],
      ['newest first', () => rows.toReversed()],
      ['by store', () => rows.toSorted((a, b) => a.store.localeCompare(b.store, 'en'))],
    ]);
    return { rows: order(), detail };
  },

  renumbered(rows, { random }) {
    const offset = random.pick([0, 1, 500, 1_000_000]);
    const ids = rows.map(({ id }) => id + offset);
    const given = offset === 0 ? random.shuffled(ids) : ids;
    const detail = offset === 0 ? 'at random' : `up by ${offset}`;
    return { rows: rows.map((row, at) => ({ ...row, id: given[at] })), detail };
  },

  'column added'(rows, { random, night }) {
    const [column, value] = random.pick([
      ['exported_on', () => dateOf(night)],
      ['batch', () => random.integer(1, 50)],
      ['region', () => random.pick(['north', 'south', 'west'])],
    ]);
    return { rows: rows.map((row) => ({ ...row, [column]: value() })), detail: column };
  },

  'column dropped'(rows, { random }) {
    const column = random.pick(Object.keys(rows[0]));
    return { rows: rows.map(({ [column]: _dropped, ...rest }) => rest), detail: column };
  },

  'units changed'(rows, setting) {
    const column = setting.random.pick(setting.task === 'regression' ? [...NUMBERS, 'outcome'] : NUMBERS);
    const factor = setting.random.pick(FACTORS);
    const { hit, where } = allOrNewest(setting);
    const scale = (row) => ({ [column]: Number((row[column] * factor).toPrecision(8)) });
    return { rows: changed(rows, hit, scale), detail: `${column} × ${factor} in ${where}` };
  },

  'labels late'(rows, setting) {
    const { hit, where } = newestDays(setting);
    return { rows: changed(rows, hit, () => ({ outcome: '' })), detail: `blank in ${where}` };
  },

  'labels shuffled'(rows, setting) {
    const { random } = setting;
    const { hit, where } = allOrNewest(setting);
    const percent = random.pick([25, 50, 100, 100]);
    const chosen = new Set(rows.filter((row) => hit(row) && random.chance(percent / 100)));
    const labels = random.shuffled([...chosen].map(({ outcome }) => outcome));
    const swap = () => ({ outcome: labels.pop() });
    return { rows: changed(rows, (row) => chosen.has(row), swap), detail: `${percent}% of ${where}` };
  },

  'labels spelled anew'(rows, setting) {
    const [positive, negative] = setting.random.pick(SPELLINGS);
    const { hit, where } = allOrNewest(setting);
    const spell = ({ outcome }) => ({ outcome: outcome === CLASSES.positive ? positive : negative });
    return { rows: changed(rows, hit, spell), detail: `${positive}/${negative} in ${where}` };
  },
};

/** Only a class has a spelling. */
export const accidentsOf = (task) =>
  Object.keys(ACCIDENTS).filter((kind) => task === 'classification' || kind !== 'labels spelled anew');

/**
 * A learner is given a bag of examples: the columns that it reads, and the label. An accident changes what it learns if it
 * changes that bag. Order, IDs and other columns can move a row to the other side of a split, but so can another seed.
 */
function changesLearning(clean, exported) {
  const bag = (rows) => rows.map((row) => READ.map((column) => row[column]).join()).sort();
  return bag(clean).join('\n') !== bag(exported).join('\n');
}

/** `setting` has `random`, `night` and `task`. */
export function befall(kind, clean, setting) {
  const { rows, detail } = ACCIDENTS[kind](clean, setting);
  return { rows, accident: { kind, detail, changesLearning: changesLearning(clean, rows) } };
}

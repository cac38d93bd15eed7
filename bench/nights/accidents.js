// What can go wrong with one export. Each takes the clean rows, and gives other rows and what it did.

const FACTORS = [1000, 100, 60, 2.2046, 1.609, 0.6214, 0.01, 0.001];
const SPELLINGS = [
  ['LATE', 'PUNCTUAL'],
  ['delayed', 'on time'],
  ['yes', 'no'],
  ['1', '0'],
];

const changed = (rows, hit, change) => rows.map((row) => (hit(row) ? { ...row, ...change(row) } : row));

const ACCIDENTS = {
  'loaded twice'(rows, { scope }) {
    const { hit, where } = scope;
    return { rows: [...rows, ...rows.filter(hit)], detail: where };
  },

  'cut short'(rows, { random }) {
    const percent = random.integer(20, 95);
    return { rows: rows.slice(0, Math.round((rows.length * percent) / 100)), detail: `the first ${percent}% are left` };
  },

  reordered(rows, { random, shape: { category } }) {
    const [detail, order] = random.pick([
      ['at random', () => random.shuffled(rows)],
      ['newest first', () => rows.toReversed()],
      [`by ${category}`, () => rows.toSorted((a, b) => `${a[category]}`.localeCompare(b[category], 'en'))],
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

  'column added'(rows, { random, today }) {
    const [column, value] = random.pick([
      ['exported_on', () => today],
      ['batch', () => random.integer(1, 50)],
      ['region', () => random.pick(['north', 'south', 'west'])],
    ]);
    return { rows: rows.map((row) => ({ ...row, [column]: value() })), detail: column };
  },

  'column dropped'(rows, { random }) {
    const column = random.pick(Object.keys(rows[0]));
    return { rows: rows.map(({ [column]: _dropped, ...rest }) => rest), detail: column };
  },

  'units changed'(rows, { random, task, shape, scope: { hit, where } }) {
    const column = random.pick(task === 'regression' ? [...shape.numbers, shape.label] : shape.numbers);
    const factor = random.pick(FACTORS);
    const scale = (row) => ({ [column]: row[column] && Number((row[column] * factor).toPrecision(8)) });
    return { rows: changed(rows, hit, scale), detail: `${column} × ${factor} in ${where}` };
  },

  'labels late'(rows, { shape, scope: { hit, where } }) {
    return { rows: changed(rows, hit, () => ({ [shape.label]: '' })), detail: `blank in ${where}` };
  },

  'labels shuffled'(rows, { random, shape: { label }, scope: { hit, where } }) {
    const percent = random.pick([25, 50, 100, 100]);
    const chosen = new Set(rows.filter((row) => hit(row) && random.chance(percent / 100)));
    const labels = random.shuffled([...chosen].map((row) => row[label]));
    const swap = () => ({ [label]: labels.pop() });
    return { rows: changed(rows, (row) => chosen.has(row), swap), detail: `${percent}% of ${where}` };
  },

  'labels spelled anew'(rows, { random, shape, scope: { hit, where } }) {
    const [positive, negative] = random.pick(SPELLINGS.filter(([word]) => word !== shape.positive));
    const spell = (row) => ({ [shape.label]: row[shape.label] === shape.positive ? positive : negative });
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
function changesLearning(clean, exported, read) {
  const bag = (rows) => rows.map((row) => read.map((column) => row[column]).join()).sort();
  return bag(clean).join('\n') !== bag(exported).join('\n');
}

/**
 * `setting` has `random`, `task` and `today`. Its `scope` says which rows a fault in some rows is to `hit`, and `where` they are.
 * Its `shape` names the `label`, its `positive` class, the `numbers`, a `category`, and the columns that are `read`.
 */
export function befall(kind, clean, setting) {
  const { rows, detail } = ACCIDENTS[kind](clean, setting);
  return { rows, accident: { kind, detail, changesLearning: changesLearning(clean, rows, setting.shape.read) } };
}

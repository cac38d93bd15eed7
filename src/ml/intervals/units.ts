// Which test rows depend on one another. Trees that saw one row of such a unit would know the errors of the others.
import { groupBy } from '../../base/groups.js';
import { remembered } from '../../base/maps.js';

/** More equal rows than this are the usual outcome of a common kind of row, and not one row's copies. */
const MOST_COPIES = 10;

/** Numbers the units from 0, without gaps. */
export function renumbered(given: Int32Array): { units: Int32Array; count: number } {
  const numbers = new Map<number, number>();
  const units = given.map((unit) => remembered(numbers, unit, () => numbers.size));
  return { units, count: numbers.size };
}

/**
 * A row and its copies share a unit. Rows that are alike in their `clues` are copies only if they all have one label,
 * since rows of one category often share a label by chance, above all where most labels are 0.
 */
function unitsOfCopies(labels: Float64Array, clues: Float64Array[]): Int32Array {
  const units = Int32Array.from(labels.keys());
  for (const alike of groupBy(labels.keys(), (row) => clues.map((values) => values[row]).join()).values()) {
    const [first] = alike;
    const areCopies = alike.length <= MOST_COPIES && alike.every((row) => labels[row] === labels[first]);
    if (areCopies) for (const row of alike) units[row] = first;
  }
  return units;
}

/** For each row, the number of its group; or where no group has two rows, a number that only its copies share. */
export function unitsOf(labels: Float64Array, clues: Float64Array[], groups?: Int32Array): Int32Array {
  const grouped = groups && renumbered(groups);
  if (grouped && grouped.count > 1 && grouped.count < labels.length) return grouped.units;
  return renumbered(unitsOfCopies(labels, clues)).units;
}

/**
 * How many independent errors would say as much as these do. That is all of them where a unit's errors are no more alike
 * than any others, and one for each unit where they are the same.
 */
export function independentCount(errors: Float64Array, units: Int32Array): number {
  const rows = errors.length;
  const members = [...groupBy(errors.keys(), (row) => units[row]).values()];
  if (members.length === rows) return rows;
  // By ranks, so that a few huge errors do not decide. They lie evenly round 0.
  const ranks = new Float64Array(rows);
  [...errors.keys()].sort((a, b) => errors[a] - errors[b]).forEach((row, rank) => (ranks[row] = rank - (rows - 1) / 2));
  const byRow = ranks.reduce((sum, rank) => sum + rank ** 2, 0);
  const byUnit = members.reduce((sum, unit) => sum + unit.reduce((total, row) => total + ranks[row], 0) ** 2, 0);
  return Math.min(rows, Math.max(members.length, (rows * byRow) / byUnit));
}

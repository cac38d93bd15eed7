// In a log, a number that rises with time only tells the date: a week's number, or a case's age where all entities began
// together. Every later case then lies beyond all that were learned from, and what trees make of that is chance.
import type { DataFrame } from '../data/dataframe.js';
import { quoteName } from '../data/sql.js';

/** Of these columns of numbers, those whose correlation with the time is at least `least`, either way. */
export async function clockColumns(sample: DataFrame, names: string[], time: string, least: number): Promise<string[]> {
  if (names.length === 0) return [];
  const correlations = names.map((name, at) => {
    const number = `${quoteName(name)}::DOUBLE`;
    return `corr(${number}, epoch(${quoteName(time)})) filter (abs(${number}) < 1e100) as c${at}`;
  });
  const [found] = await sample.select(...correlations).collect<Record<string, number | null>>();
  return names.filter((_, at) => Math.abs(found[`c${at}`] ?? 0) >= least);
}

// Where all entities began at about the same time, a case's age only tells the date of its cut-off. Every later case
// then lies beyond all that were learned from, and what trees make of that is chance.
import type { ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { quoteName } from '../data/sql.js';

const LEAST_CORRELATION = 0.8;

/** Of these columns of numbers, those that rise or fall with the cut-off. Empty for rows that are no cases of a log. */
export async function clockColumns(sample: DataFrame, names: string[], plan?: ResamplingPlan): Promise<string[]> {
  if (!plan?.entityColumn || names.length === 0) return [];
  const time = `epoch(${quoteName(plan.column)})`;
  const number = (name: string): string => `${quoteName(name)}::DOUBLE`;
  const correlations = names.map(
    (name, at) => `corr(${number(name)}, ${time}) filter (abs(${number(name)}) < 1e100) as c${at}`,
  );
  const [found] = await sample.select(...correlations).collect<Record<string, number | null>>();
  return names.filter((_, at) => Math.abs(found[`c${at}`] ?? 0) >= LEAST_CORRELATION);
}

// Whether two models were asked for the same thing. If not, their scores do not compare.
import { parseBoolean, parseNumber } from '../config/properties.js';
import type { Outcomes } from '../evaluation/outcomes.js';

/** The labels may differ in this fraction of the rows, as when one model's transformer caps a few. */
const FEW_ROWS = 0.01;

/** Tells `Yes` and `1` for the same class. */
export function spelling(text: string): string {
  const word = text.trim().toLowerCase();
  return String(parseBoolean({ y: 'yes', t: 'true', n: 'no', f: 'false' }[word] ?? word) ?? parseNumber(word) ?? word);
}

export function labelsDiffer(a: Outcomes, b: Outcomes): boolean {
  if (a.kind !== b.kind || a.labels.length !== b.labels.length) return true;
  if (a.kind === 'clustering') return false;
  const at = (of: Outcomes, row: number): unknown => ('classes' in of ? of.classes[of.labels[row]] : of.labels[row]);
  const differing = a.labels.reduce((count, _, row) => count + Number(!Object.is(at(a, row), at(b, row))), 0);
  return differing / a.labels.length > FEW_ROWS;
}

/** Whether the classes are spelled anew, so that the champion would be wrong whatever it said. `tested` are the classes of its test. */
export function areRespelled(outcomes: Outcomes, tested: string[] = []): boolean {
  if (outcomes.kind !== 'classification') return false;
  const namesOf = (values: Float64Array): string[] => [...new Set(values)].flatMap((at) => outcomes.classes[at] ?? []);
  const present = namesOf(outcomes.labels);
  const predicted = namesOf(outcomes.predictions);
  const known = tested.length > 0 ? tested : predicted;
  const added = present.filter((text) => !known.includes(text));
  // Where the label's type has changed, the champion's predictions cannot even be read as classes.
  const isGone = predicted.some((text) => !present.includes(text)) || !known.some((text) => present.includes(text));
  const isOldOne = (text: string): boolean => known.some((other) => spelling(other) === spelling(text));
  return added.length > 0 && (isGone || added.some(isOldOne));
}

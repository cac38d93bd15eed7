// Whether a write may replace something that its job reads.
import { BraiseError } from '../base/errors.js';
import { formatCount, listNames, plural } from '../base/text.js';
import type { Held, Place } from '../connectors/place.js';
import { foldName } from '../data/field.js';
import { countReplaced, identityOf, type Read } from './reads.js';

/** What is to be saved. What is not known yet is left out. */
export interface Shape {
  columns?: string[];
  rows?: number;
}

const USES = {
  training: 'the data that this run trains on',
  learned: 'the data that the model was trained on',
  side: 'a table that this run reads beside its input',
};

function refusal({ shown }: Place, cause: string): BraiseError {
  return new BraiseError(`${shown} ${cause}. It is left as it is. Give --out another place.`);
}

/** Whether it is one of several tables that a query reads. */
const isJoined = (read: Read, place: Place): boolean =>
  read.kind === 'tables' && countReplaced(read, place) < read.names.length;

/** The reads that a write to the place would replace. If the saved rows were made from it, only that read counts. */
export function replacedReads(reads: Read[], place: Place): Read[] {
  const replaced = reads.filter((read) => countReplaced(read, place) > 0);
  const ofRows = replaced.filter(({ use }) => use === 'rows');
  return ofRows.length > 0 ? ofRows : replaced;
}

/** A job may read its own last output beside its input, and the new one then takes the old one's place. */
export function mayBeLastOutput(read: Read, place: Place): boolean {
  return (read.use !== 'rows' && read.use !== 'training') || isJoined(read, place);
}

/** Throws unless the place could take rows that were made from this read. */
export function requireInPlace(read: Read, place: Place): void {
  if (read.use !== 'rows' && read.use !== 'rewritten')
    throw refusal(place, `is ${USES[read.use]}, which saving over it would lose`);
  if (read.kind === 'tables' || read.whole === identityOf(place)) return;
  const replaced = countReplaced(read, place);
  const all = read.names.length;
  if (replaced === all)
    throw refusal(place, 'holds the input too, and saving over it would lose the rows that the input leaves out');
  const howMany = replaced === 1 ? 'one' : formatCount(replaced);
  const verb = place.identity.endsWith('/') ? 'holds' : 'is';
  throw refusal(place, `${verb} ${howMany} of the input's ${plural(all, 'file')}, which saving over it would lose`);
}

export function refuseLoss(read: Read, place: Place, held: Held, saved: Shape): void {
  const kept = new Set((saved.columns ?? held.columns).map(foldName));
  const columns = held.columns.filter((name) => !kept.has(foldName(name)));
  const lostRows = held.rows - (saved.rows ?? held.rows);
  const losses = [
    ...(columns.length > 0 ? [`the ${columns.length > 1 ? 'columns' : 'column'} ${listNames(columns, 5)}`] : []),
    ...(lostRows > 0 ? [plural(lostRows, 'row')] : []),
    ...held.asides,
  ];
  if (losses.length > 0)
    throw refusal(place, `is the input too, and saving over it would lose ${losses.join(' and ')}`);
  // A join has all the columns of its lookup table, and more rows.
  if (lostRows < 0 && isJoined(read, place)) throw refusal(place, `is ${USES.side}, which saving over it would lose`);
}

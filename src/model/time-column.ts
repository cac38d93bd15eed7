// Finds the column that records when a table's rows happened. Other dates describe a row's subject, as a birth date does.
import { DAY_MS } from '../base/durations.js';
import { wordsOf } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf } from '../data/field.js';
import { sampleValues } from './samples.js';

/** A row that has happened has a time, though an export may have lost a few. */
const LEAST_FILLED = 0.9;
const LEAST_TIMES = 3;
/** A date that more of the rows share is a default, or that of an export. */
const MOST_AT_ONE_TIME = 0.6;
/** A table is in order of time if this fraction of its steps go one way. It may begin again for each shop or customer. */
const IN_ORDER = 0.9;
/** Dates in no order that span more than this are taken for birth dates, unless their name says otherwise. */
const LIFETIME_MS = 30 * 365 * DAY_MS;

const NAMES_A_BIRTH = /birth|\b(born|dob|bday|bdate)\b|geburt|geboren|geboorte|naissance|nacimiento|nascimento|nascita/;
const NAMES_A_TRAIT =
  /\b(sign ?up|signed up|join(ed|ing)?|hired?|since|registered|registration|founded|built|first|last|latest|next|due|until|expir\w*|updated?|modified|export(ed)?|loaded)\b/;
const NAMES_THE_TIME =
  /^(event |as ?of |snapshot )?(date|time|date ?time|timestamp|ts|day|week|month|period)$|^as ?of$/;

interface Candidate {
  name: string;
  isNamedSo: boolean;
  isInOrder: boolean;
}

function isInOrder(times: Float64Array): boolean {
  const steps = times.subarray(1).map((time, at) => Math.sign(time - times[at]));
  const rises = steps.filter((step) => step > 0).length;
  const falls = steps.filter((step) => step < 0).length;
  return Math.max(rises, falls) >= IN_ORDER * (rises + falls);
}

function candidateOf(name: string, sample: Float64Array): Candidate | undefined {
  const times = sample.filter(Number.isFinite);
  const sorted = times.toSorted();
  const crowd = Math.floor(MOST_AT_ONE_TIME * sorted.length);
  const isSpread = new Set(times).size >= LEAST_TIMES && sorted.every((time, at) => time !== sorted[at + crowd]);
  if (times.length < LEAST_FILLED * sample.length || !isSpread) return undefined;
  const candidate = { name, isNamedSo: NAMES_THE_TIME.test(wordsOf(name)), isInOrder: isInOrder(times) };
  const spansALifetime = sorted[sorted.length - 1] - sorted[0] > LIFETIME_MS;
  return spansALifetime && !candidate.isNamedSo && !candidate.isInOrder ? undefined : candidate;
}

/** Of several, it is the one that is named so, or else the one that the table is sorted by, or else the first. */
export async function findTimeColumn(table: DataFrame): Promise<string | undefined> {
  const names = (await table.schema())
    .filter((field) => kindOf(field) === 'time')
    .map(({ name }) => name)
    .filter((name) => !NAMES_A_BIRTH.test(wordsOf(name)) && !NAMES_A_TRAIT.test(wordsOf(name)));
  if (names.length === 0) return undefined;
  const samples = await sampleValues(
    table,
    names.map((name) => ({ name, as: 'number' })),
  );
  const candidates = samples.flatMap(
    (sample, at) => (sample.kind === 'number' && candidateOf(names[at], sample.values)) || [],
  );
  const best = candidates.find((each) => each.isNamedSo) ?? candidates.find((each) => each.isInOrder);
  return (best ?? candidates.at(0))?.name;
}

// Takes the checks through a table that is about to be scored.
import { findField, isSameName } from '../data/field.js';
import type { Tables } from '../model/fingerprints.js';
import type { Memory } from '../model/memory.js';
import { CUTS, columnOf, profileKind, sampleColumns, type ColumnProfile, type Sample } from '../model/profile.js';
import { columnFacts, subjectOf } from './columns.js';
import type { TableFacts } from './data-facts.js';
import type { Findings } from './findings.js';

export interface ScoringModel {
  memory: Memory;
  /** Whether the predictions may depend on a loaded column. */
  reads(column: string): Promise<boolean>;
  /** Rows that have only some of these columns' values are no fair sample of the training rows. */
  subsetColumns: string[];
}

/** Whether a column may have fewer different values than it had. */
function mayHaveFewer(before: ColumnProfile | undefined, sample: Sample | undefined): boolean {
  const { categories, cuts } = before?.distribution ?? {};
  const numbers = cuts && cuts.values.length < CUTS ? cuts.values : undefined;
  const had = (categories ?? numbers)?.length ?? Infinity;
  return new Set<unknown>(sample?.values).size < had;
}

export async function checkScoringTable(found: Findings, { loaded, data }: Tables, model: ScoringModel): Promise<void> {
  const { settings } = found;
  const { profile, usage, label } = model.memory;
  const facts: TableFacts = {
    settings,
    rows: await loaded.count(),
    transformedRows: await data.count(),
    tables: { loaded, data },
    before: profile,
  };
  await found.ask((check) => check.size?.(facts));
  if (!profile) return;

  const fields = await loaded.schema();
  const samples = await sampleColumns(loaded, fields);
  const sampleOf = (name: string): Sample | undefined => samples.get(findField(fields, name)?.name ?? name);
  // The columns that a label is made from are as little to be expected as the label itself.
  const isLabelDerived = label !== undefined && !columnOf(profile, label);
  const mayLack = async (name: string): Promise<boolean> =>
    (isLabelDerived && !usage?.reads.includes(name)) || !(await model.reads(name));
  const isSubset = model.subsetColumns.some((name) => mayHaveFewer(columnOf(profile, name), sampleOf(name)));
  for (const column of profile.columns.filter(({ name }) => !isSameName(name, label))) {
    const field = findField(fields, column.name);
    if (!field && (await mayLack(column.name))) continue;
    const before = isSubset ? { ...column, distribution: undefined } : column;
    const isComparable = field && profileKind(field) === column.kind && !isSubset;
    found.askAboutColumn({
      ...columnFacts(before, { fields, samples }, subjectOf(column.name, false), settings),
      scored: isComparable ? sampleOf(column.name) : undefined,
    });
  }
  await found.ask((check) => check.table?.(facts));
}

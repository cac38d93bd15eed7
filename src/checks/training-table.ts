// Takes the checks through a table that is about to be trained on.
import { namingColumns, type ResamplingPlan } from '../config/resampling.js';
import { findField, isSameName } from '../data/field.js';
import type { ColumnChange } from '../diff/changed-rows.js';
import { diffTable, type EarlierTables } from '../diff/table-diff.js';
import type { Tables } from '../model/fingerprints.js';
import type { Memory } from '../model/memory.js';
import { columnOf, profileColumn, sampleColumns, type Profile } from '../model/profile.js';
import { columnFacts, subjectOf, toleranceInTraining, type SampledTable } from './columns.js';
import type { TableFacts } from './data-facts.js';
import type { Findings } from './findings.js';
import type { DataChanges } from './changes.js';
import { newRowsFacts } from './new-rows.js';
import { units } from './rules/units.js';
import { isIgnored } from './settings.js';

export interface TrainingHistory extends Omit<EarlierTables, 'live'> {
  /** The live version's number, and what it remembers. */
  live?: number;
  memory: Memory;
  plan?: ResamplingPlan;
  keyColumns?: string[];
}

/** Whether the live model's predictions may depend on a loaded column. */
function mattersTo({ profile, usage, label = '' }: Memory, column: string): boolean {
  if (!profile || !usage || usage.reads.length === 0) return true;
  const used = [...usage.reads, label];
  // Any loaded column may lie behind one that the transformer makes.
  const usesDerived = used.some((name) => !columnOf(profile, name));
  return usesDerived || used.some((name) => isSameName(name, column));
}

async function checkColumns(
  found: Findings,
  { data }: Tables,
  sampled: SampledTable,
  { memory, latest, plan }: TrainingHistory,
): Promise<void> {
  const { profile, summary, label } = memory;
  const tolerance = toleranceInTraining(found.settings, plan);
  for (const column of profile?.columns ?? []) {
    const { name } = column;
    // A column that nothing uses is missed only by the first training without it, and not at all if it came only once.
    const isNoLoss = (latest !== undefined && !columnOf(latest, name)) || profile?.added?.includes(name);
    if (!findField(sampled.fields, name) && isNoLoss && !mattersTo(memory, name)) continue;
    // New groups, IDs and times are what a growing table has.
    const namesRows = namingColumns(plan).some((naming) => isSameName(naming, name));
    const before = namesRows ? { ...column, distribution: undefined } : column;
    found.askAboutColumn(columnFacts(before, sampled, subjectOf(name, isSameName(name, label)), tolerance));
  }
  if (!summary?.derivedLabel) return;
  const fields = (await data.schema()).filter(({ name }) => isSameName(name, label));
  const made = { fields, samples: await sampleColumns(data, fields) };
  found.askAboutColumn(columnFacts(summary.derivedLabel, made, subjectOf(summary.derivedLabel.name, true), tolerance));
}

/** Adds to `found`, and gives what the version and the gate keep of the table. */
export async function checkTrainingTable(
  found: Findings,
  tables: Tables,
  history: TrainingHistory,
): Promise<{ profile: Profile; distinctRows: number; changes: DataChanges }> {
  const { loaded: table, data } = tables;
  const { settings } = found;
  const { live, memory, plan, keyColumns, latest, recent, mostRows } = history;
  const { profile: before, label } = memory;
  const fields = await table.schema();
  const samples = await sampleColumns(table, fields);
  const columns = fields.map((field) => profileColumn(field, samples.get(field.name), isSameName(field.name, label)));
  const matters = (column: string): boolean => mattersTo(memory, column);
  const isWatched = (column: string): boolean => matters(column) && !isIgnored(settings, column);
  const earlier = { live: before, latest, recent, mostRows };
  const { diff, profile } = await diffTable(table, earlier, { columns, label, keyColumns, plan, isWatched });

  const transformedRows = await data.count();
  const labels = [...samples].find(([name]) => isSameName(name, label))?.[1].values ?? [];
  const facts: TableFacts = {
    settings,
    rows: profile.rows,
    transformedRows,
    tables,
    before,
    training: { diff, live, label, labels },
  };
  const checkOldRows = async (changes: ColumnChange[]): Promise<void> => {
    for (const change of changes) {
      const subject = subjectOf(change.column, isSameName(change.column, label));
      await found.ask((check) =>
        check.oldRows?.({ subject, change, matters: matters(change.column), hasLabel: label !== undefined }),
      );
    }
  };
  const checkNewRows = async (added: Int32Array): Promise<void> => {
    if (live === undefined || !before) return;
    const training = { table, fields, samples, profile, label, plan, settings, matters };
    for (const column of await newRowsFacts(training, { version: live, profile: before }, added))
      await found.ask((check) => check.newRows?.(column));
  };
  await found.ask((check) => check.size?.(facts));
  await checkColumns(found, tables, { fields, samples }, history);
  await found.ask((check) => check.table?.(facts));
  await checkOldRows(diff.changes);
  for (const added of diff.newRows) await checkNewRows(added);
  await checkOldRows(diff.recentChanges);

  // A table whose new rows have other units is no sound one for later tables to be compared with.
  const isRewritten = diff.isRewritten || found.holds.some(({ check }) => check === units.name);
  const changes: DataChanges = {
    holds: found.holds,
    found: diff.found,
    isIntact: diff.sinceLive?.identifiesRows && diff.sinceLive.kept === 1,
    revisions: diff.changes.flatMap((change) => (change.how === 'revised' ? change.revision : [])),
    isRewritten,
    relabelled: diff.relabelled,
  };
  return { profile: { ...profile, isRewritten, transformedRows }, distinctRows: diff.distinctRows, changes };
}

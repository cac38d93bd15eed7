import type { DecimalMark } from '../base/amounts.js';
import { BraiseError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { quoteName } from '../data/sql.js';
import { isNumeric, kindOf, namesOf, requireFields, type Field } from '../data/field.js';
import { leakWarning, leakingColumns } from '../evaluation/leaks.js';
import { noLabelledRows, readLabels } from '../ml/examples.js';
import { tell } from '../ml/messages.js';
import { clockColumns } from './clocks.js';
import { allColumnStats, columnStats, sampleOf, type ColumnStats } from './column-stats.js';
import { lossFor, sortedLabels, taskOf, type Loss } from './label.js';
import { PipelineBuilder, type Table } from './pipeline-builder.js';
import { uselessIds } from './recurring-ids.js';
import { roleOf, type Exclusion, type Role } from './roles.js';
import { markHints, markNote } from '../ml/features/spellings.js';
import type { StageSpec } from './stage-specs.js';
import { checkWishes, type Wishes } from './wishes.js';
import type { Effort } from './tree-settings.js';

const WHO = 'Training';
const CLOCK_CORRELATION = 0.8;
const HEADINGS: Record<Role | Exclusion, string> = {
  number: 'Numbers',
  'spelled number': 'Numbers read from text',
  'time of day': 'Times, as hours',
  category: 'Categories',
  date: 'Dates',
  text: 'Free text',
  'an ID': 'Left out as IDs',
  'a recurring ID': 'Left out as IDs that do not help on later rows',
  'a clock': 'Left out as telling only the date',
  constant: 'Left out as constant',
  blank: 'Left out as blank',
  'of a type that is not learned from': 'Left out for their types',
};
const ROLES: (Role | Exclusion)[] = ['number', 'spelled number', 'time of day', 'category', 'date', 'text'];

export interface TableOptions {
  label: string;
  /** `regression` or `classification`, where the label's values are not to decide. */
  algorithm?: string;
  /** Columns not to learn from. */
  exclude?: string[];
  decimal?: DecimalMark;
  resampling?: ResamplingPlan;
  wishes?: Wishes;
  effort?: Effort;
  budgetSeconds?: number;
}

/** How to learn one column of a table from the others, and what to tell the user of that. */
export interface TablePlan {
  stages: StageSpec[];
  notes: string[];
  /** Gives a warning for each. A run leaves this to its data checks. */
  findLeaks(): Promise<string[]>;
}

type Column = ColumnStats & { role: Role | Exclusion };

function usable(columns: Column[], label: string): Table['columns'] {
  // A counter that is all that a table has to offer is a quantity.
  const counters = columns.filter(({ role, max, min }) => role === 'an ID' && max > min);
  if (!columns.some(({ role }) => ROLES.includes(role))) for (const column of counters) column.role = 'number';
  const kept = columns.filter((column): column is ColumnStats & { role: Role } => ROLES.includes(column.role));
  if (kept.length > 0) return kept;
  const why = columns.slice(0, 10).map(({ field, role }) => `"${field.name}" is ${role}`);
  throw new BraiseError(
    `No column is left to learn "${label}" from${why.length > 0 ? `: ${why.join(', ')}` : ''}. Give a table with more columns or rows.`,
  );
}

interface Task {
  classify: boolean;
  loss?: Loss;
  notes: string[];
}

async function chooseTask(
  data: DataFrame,
  sample: DataFrame,
  label: Field,
  { wishes = {}, algorithm, resampling }: Pick<TableOptions, 'wishes' | 'algorithm' | 'resampling'>,
): Promise<Task> {
  const stats = await columnStats(data, sample, label);
  const sorted = await sortedLabels(sample, label);
  const hasLoss = isNumeric(label) && (wishes.loss ?? wishes.exposureCol) !== undefined;
  // An aggregate of events is an amount, however few values it has.
  const isAggregate = resampling?.entityColumn !== undefined && kindOf(label) === 'float';
  const { classify, reason } =
    (hasLoss || isAggregate) && !algorithm
      ? { classify: false, reason: hasLoss ? 'since it has a loss or an exposure' : 'since the label is a number' }
      : taskOf(stats, sorted, algorithm);
  const notes = [`${classify ? 'Classification' : 'Regression'}, ${reason}.`];
  if (classify || wishes.loss) return { classify, loss: wishes.loss, notes };
  const { loss, is } = lossFor(stats, sorted, wishes.exposureCol !== undefined);
  if (is) notes.push(`The loss is ${loss}, since "${label.name}" is ${is} (--set automl.loss=squared overrides).`);
  return { classify, loss, notes };
}

/** Every row of the table must have a label. */
export async function planTable(
  given: DataFrame,
  {
    label: wanted,
    algorithm,
    exclude = [],
    decimal,
    resampling,
    wishes = {},
    effort = 'normal',
    budgetSeconds,
  }: TableOptions,
): Promise<TablePlan> {
  const fields = await given.schema();
  const [labelField] = requireFields(fields, [wanted], 'The label');
  const label = labelField.name;
  const factors = [
    ...requireFields(fields, wishes.weightCol ? [wishes.weightCol] : [], '"automl.weightColumn"'),
    ...requireFields(fields, wishes.exposureCol ? [wishes.exposureCol] : [], '"automl.exposureColumn"'),
  ];
  const excluded = [...requireFields(fields, exclude, '"exclude"'), ...factors];
  // A row that weighs nothing has no say in the plan either.
  const data = factors
    .filter(isNumeric)
    .reduce((kept, { name }) => kept.filter(`${quoteName(name)} is distinct from 0`), given);
  const rows = await data.count();
  if (rows === 0) throw noLabelledRows(WHO, label, await given.count());
  const sample = await sampleOf(data, rows);
  const { classify, loss, notes } = await chooseTask(data, sample, labelField, { wishes, algorithm, resampling });
  const { classes = [] } = await readLabels(data, label, classify, WHO);

  const offered = fields.filter((field) => field !== labelField && !excluded.includes(field));
  const all = (await allColumnStats(data, sample, offered, markHints(fields, decimal))).map((stats): Column => ({
    ...stats,
    role: roleOf(stats, rows, resampling?.idColumns),
  }));
  const numbers = all.filter(({ role }) => role === 'number').map(({ field }) => field.name);
  const clocks = resampling?.entityColumn
    ? await clockColumns(sample, numbers, resampling.column, CLOCK_CORRELATION)
    : [];
  for (const column of all) if (clocks.includes(column.field.name)) column.role = 'a clock';
  const table = { fields, rows, label, loss, classes: classes.length, resampling, effort, budgetSeconds };
  const useless = await uselessIds(data, {
    ...table,
    columns: usable(all, label),
    wishes: { exposureCol: wishes.exposureCol },
  });
  for (const column of all) if (useless.some(({ field }) => field === column.field)) column.role = 'a recurring ID';
  const columns = usable(all, label);
  const { stages, predictionCol } = new PipelineBuilder({
    ...table,
    columns,
    wishes: checkWishes(wishes, columns, classes),
  });

  for (const [role, heading] of Object.entries(HEADINGS)) {
    // The features of a log are too many to list, and are told of as they are made.
    if (resampling?.entityColumn && role !== 'a clock') continue;
    const ofRole = all.filter((column) => column.role === role).map(({ field }) => field);
    const flags = ofRole.filter((field) => role === 'number' && kindOf(field) === 'boolean');
    const others = ofRole.filter((field) => !flags.includes(field));
    if (others.length > 0) notes.push(`${heading}: ${listNames(namesOf(others), 12)}.`);
    if (flags.length > 0) notes.push(`Yes or no: ${listNames(namesOf(flags), 12)}.`);
  }
  for (const { field, role, spelled } of all) {
    if (role === 'spelled number' && spelled?.doubtful)
      notes.push(markNote(field.name, spelled.doubtful, spelled.spelling));
  }
  if (predictionCol !== 'prediction')
    notes.push(`Predictions go in "${predictionCol}", since the table has a "prediction".`);

  for (const { field, role, spelled } of all) {
    if (!spelled?.mixed || role === 'category') continue;
    tell(
      data.session,
      'warning',
      `The column "${field.name}" is not learned from as numbers, because its units differ, as in ${listNames(spelled.mixed)}. Convert it to one unit.`,
    );
  }

  const findLeaks = async (): Promise<string[]> => {
    const columnFields = columns.map(({ field }) => field);
    return (await leakingColumns(sample, columnFields, label, classify)).map((name) => leakWarning(name, label, true));
  };
  return { stages, notes, findLeaks };
}

// What a model does with the transformer's columns, and the checks that need to know that.
import { formatPercent } from '../base/text.js';
import type { Ref } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf, type Field } from '../data/field.js';
import { columnGivesAway, isOrdered, leakWarning } from '../evaluation/leaks.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { FeatureImportance } from '../ml/learner.js';
import type { Probed } from './row-dependence.js';
import type { Store } from '../store/store.js';
import type { DataChecker } from '../checks/findings.js';
import { profileKind, sampleColumns } from './profile.js';
import { sampleValues } from './samples.js';

const LEAK_SAMPLE_ROWS = 5000;
const MAX_LEAK_COLUMNS = 100;
/** A feature with a smaller share of the trees' gain is not leant on. */
const MIN_IMPORTANCE = 0.01;
const MORE_BLANKS = 0.2;
const BY_CHANCE = 0.01;
const MANY_TWINS = 0.1;

export interface Usage {
  /** The transformer's columns that the predictions depend on. */
  reads: string[];
  label?: string;
  /** How often each of those that it leans on was blank in training. */
  blanks: { name: string; sampled: number; blanks: number }[];
  /** Those that alone give the label away. */
  leaks: string[];
  /** The share of its test rows that equal a training row, in all that it reads and in the label. */
  twins: number;
  /** For a model that runs the recipe's own code. Absent in an older version. */
  probed?: Probed;
}

export async function readUsage(store: Store, ref: Ref | undefined): Promise<Usage | undefined> {
  return ref === undefined ? undefined : store.getValue<Usage>(ref);
}

async function findLeaks(data: DataFrame, fields: Field[], label: Field, classify: boolean): Promise<string[]> {
  const labelled = data.select(...namesOf(fields), label.name).dropNulls(label.name);
  const requests = [label, ...fields].map(
    (field) =>
      ({ name: field.name, as: (field === label ? classify : !isOrdered(field)) ? 'text' : 'number' }) as const,
  );
  // Unfiltered, a checkpoint is sampled without being scanned.
  const isWhole = (await labelled.count()) === (await data.count());
  const [outcome, ...columns] = await sampleValues(isWhole ? data : labelled, requests, LEAK_SAMPLE_ROWS);
  const labels = outcome.kind === 'text' ? Float64Array.from(outcome.codes) : outcome.values;
  return namesOf(fields.filter((_, i) => columnGivesAway(columns[i], labels, classify)));
}

/** `data` is all that the transformer gave. Without `classify`, the kind of the label is unknown. */
export async function usageOf(
  model: TrainedModel,
  data: DataFrame,
  known: Pick<Usage, 'reads' | 'label'>,
  classify?: boolean,
): Promise<Omit<Usage, 'twins'>> {
  const all = await data.schema();
  const label = known.label === undefined ? undefined : findField(all, known.label);
  const fields = all.filter(
    (field) => known.reads.includes(field.name) && field !== label && profileKind(field) !== 'other',
  );
  const learner = (model.stages as readonly { featureImportances?: FeatureImportance[] }[]).findLast(
    (stage) => stage.featureImportances,
  );
  const importances = new Map(learner?.featureImportances?.map(({ name, importance }) => [name, importance]));
  const isIdle = (name: string): boolean => (importances.get(name) ?? 1) < MIN_IMPORTANCE;
  const samples = await sampleColumns(
    data,
    fields.filter(({ name }) => !isIdle(name)),
  );
  const blanks = [...samples].map(([name, { sampled, values }]) => ({
    name,
    sampled,
    blanks: sampled - values.length,
  }));
  const canLeak = label && classify !== undefined && fields.length > 0;
  return {
    ...known,
    blanks,
    leaks: canLeak ? await findLeaks(data, fields.slice(0, MAX_LEAK_COLUMNS), label, classify) : [],
  };
}

/** What is new against the live model. `isNoCode` says which remedy the user has. */
export function checkUsage(
  checker: DataChecker,
  { leaks, label, twins }: Usage,
  live: Usage | undefined,
  isNoCode: boolean,
): void {
  for (const column of leaks.filter((name) => !live?.leaks.includes(name) && !checker.ignores(name)))
    checker.findings.push({ check: 'leak', column, message: leakWarning(column, label!, isNoCode), isStanding: !live });
  if (twins <= (live?.twins ?? 0) + MANY_TWINS) return;
  const message = `${formatPercent(twins)} of the test rows are duplicates of training rows, in the label and all that the model reads. Its metrics are too good.`;
  checker.findings.push({ check: 'duplicates', message, isStanding: !live });
}

/** The chance of `count` or more hits in `tries`, by Chernoff's bound. */
function tailChance(count: number, tries: number, chance: number): number {
  const share = count / tries;
  const term = (seen: number, expected: number): number => (seen === 0 ? 0 : seen * Math.log(seen / expected));
  return Math.exp(-tries * (term(share, chance) + term(1 - share, 1 - chance)));
}

/** A lag is blank where the rows to score come without their history. Loaded columns that are blank have a check of their own. */
export async function checkFeatures(
  checker: DataChecker,
  { blanks }: Usage,
  rows: DataFrame,
  loaded: Field[],
): Promise<void> {
  const present = await rows.schema();
  const made = blanks.filter(({ name }) => findField(present, name) && !findField(loaded, name));
  const samples = await sampleColumns(
    rows,
    made.map(({ name }) => findField(present, name)!),
  );
  for (const before of made) {
    const { sampled = 0, values = [] } = samples.get(findField(present, before.name)!.name) ?? {};
    const was = before.blanks / before.sampled;
    const is = 1 - values.length / sampled;
    if (
      !(is - was >= MORE_BLANKS) ||
      tailChance(sampled - values.length, sampled, (before.blanks + 0.5) / (before.sampled + 1)) > BY_CHANCE
    )
      continue;
    const what =
      `is blank in ${formatPercent(is)} of the rows after the transformer, up from ${formatPercent(was)} in training. ` +
      'If it needs earlier rows, give those too, and pick the rows to score with --where';
    checker.note('blanks', before.name, 'The feature', what);
  }
}

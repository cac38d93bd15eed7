// What a model does with the transformer's columns.
import type { Ref } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf, type Field } from '../data/field.js';
import { columnGivesAway, isOrdered } from '../evaluation/leaks.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { learnerOf } from '../ml/learner.js';
import type { Probed } from './row-dependence.js';
import type { Store } from '../store/store.js';
import { profileKind, sampleColumns } from './profile.js';
import { sampleValues } from './samples.js';

const LEAK_SAMPLE_ROWS = 5000;
const MAX_LEAK_COLUMNS = 100;
/** A feature with a smaller share of the trees' gain is not leant on. */
const MIN_IMPORTANCE = 0.01;

export interface Usage {
  /** The transformer's columns that the predictions depend on. */
  reads: string[];
  label?: string;
  /** How often each column that the model leans on was blank in training. */
  blanks: { name: string; sampled: number; blanks: number }[];
  /** The columns that alone give the label away. */
  leaks: string[];
  /** The fraction of its test rows that are leaked: they equal a training row, in all that it reads and in the label. */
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
  const learner = learnerOf(model.stages);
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

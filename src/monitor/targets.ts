// What a model's versions predict, and how an outcome's label is read as that.
import { BraiseError } from '../base/errors.js';
import { listNames, plural, shorten } from '../base/text.js';
import type { Database } from '../data/database.js';
import { foldName } from '../data/field.js';
import { quoteText } from '../data/sql.js';
import { MAX_CLASSES } from '../ml/examples.js';
import { classesOf } from './prediction-log.js';
import type { Summary } from '../model/summary.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import type { Store } from '../store/store.js';

export interface Target {
  version: ModelVersion;
  summary: Summary;
}

export const isClassifier = ({ summary }: Target): boolean => summary.predictions.kind === 'text';

export const metricKindOf = (model: Target): 'classification' | 'regression' =>
  isClassifier(model) ? 'classification' : 'regression';

/** Throws for a version whose predictions cannot be held to a label. */
export async function monitoredModel(store: Store, version: ModelVersion): Promise<Target> {
  const { summary } = version.objects;
  if (summary) return { version, summary: await store.getValue<Summary>(summary) };
  throw new BraiseError(
    `Version ${version.version} of "${version.name}" has no test of a regression or a classification to be held to. ` +
      'If it is one, train it again with test rows, and name its columns in evaluation.labelColumn and evaluation.predictionColumn.',
  );
}

/** The versions that predict what `model` does, by their numbers. The others' errors cannot be added to its own. */
export async function comparableVersions(store: Store, model: Target, numbers: number[]): Promise<Map<number, Target>> {
  const targets = new Map<number, Target>();
  for (const version of await new Registry(store).readIntact(model.version.name, [...new Set(numbers)])) {
    const summary = version.objects.summary && (await store.getValue<Summary>(version.objects.summary));
    if (!summary || foldName(summary.label) !== foldName(model.summary.label)) continue;
    if (summary.predictions.kind === model.summary.predictions.kind) targets.set(version.version, { version, summary });
  }
  return targets;
}

/** The classes of all these versions, in the order of the first's. */
export function allClasses(targets: Target[]): string[] {
  return [...new Set(targets.flatMap(({ summary }) => classesOf(summary)))];
}

const TRUTHS = [
  ['true', 'yes', 'y', 't', '1'],
  ['false', 'no', 'n', 'f', '0'],
];

/** The class that a label means, if just one is spelled so but for case, or is the same number or truth. */
export function classMeant(label: string, classes: string[]): string | undefined {
  const folded = (text: string): string => text.trim().toLowerCase();
  const truthOf = (text: string): number => TRUTHS.findIndex((words) => words.includes(folded(text)));
  const isYesOrNo = classes.length <= 2 && classes.every((name) => truthOf(name) >= 0);
  const likenesses: ((name: string) => boolean)[] = [
    (name) => name === label,
    (name) => folded(name) === folded(label),
    (name) => Number(name) === Number(label),
    (name) => isYesOrNo && truthOf(name) === truthOf(label),
  ];
  return likenesses.map((isLike) => classes.filter(isLike)).find((found) => found.length === 1)?.[0];
}

interface Labels {
  database: Database;
  /** It has them as text, in `label`. */
  table: string;
  /** The user's name for that column. */
  column: string;
  warn(message: string): void;
}

/** SQL for `label` in the model's own spelling. A class that the model never saw stays, and counts against it. */
export async function asClass(labels: Labels, classes: string[]): Promise<string> {
  const { database, table, column } = labels;
  const counts = await database.textRows(
    `select label, count(*)::VARCHAR from ${table} where label is not null group by label order by label limit ${2 * MAX_CLASSES + 1}`,
  );
  const read = counts.flatMap(([label, rows]) =>
    label === null ? [] : { label, rows: Number(rows), meant: classMeant(label, classes) },
  );
  const unknown = read.filter(({ meant }) => meant === undefined);
  const names = listNames(
    unknown.map(({ label }) => shorten(label, 40)),
    5,
  );
  if (read.length > 2 * MAX_CLASSES || (unknown.length > 0 && unknown.length === read.length)) {
    throw new BraiseError(
      `The outcomes have ${names} in "${column}", but the model's classes are ${listNames(classes, 8)}. Spell them as in training.`,
    );
  }
  if (unknown.length > 0) {
    const rows = unknown.reduce((sum, each) => sum + each.rows, 0);
    labels.warn(`The model never saw ${names}, the label of ${plural(rows, 'outcome')}. Those count as errors.`);
  }
  const cases = read.flatMap(({ label, meant = label }) =>
    meant === label ? [] : `when ${quoteText(label)} then ${quoteText(meant)}`,
  );
  return cases.length > 0 ? `case label ${cases.join(' ')} else label end` : 'label';
}

/** SQL for `label` as a number. */
export async function asAmount({ database, table, column }: Labels): Promise<string> {
  const amount = `case label when 'true' then 1 when 'false' then 0 else try_cast(label as DOUBLE) end`;
  const [[stray]] = await database.textRows(
    `select min(label) from ${table} where not coalesce(isfinite(${amount}), false)`,
  );
  if (stray === null) return amount;
  throw new BraiseError(
    `The model predicts a number, but the outcomes have "${shorten(stray, 40)}" in "${column}". Correct it, or name it in read.missing if it stands for a blank.`,
  );
}

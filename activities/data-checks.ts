import { BraiseError } from '../src/base/errors.js';
import { hashJson } from '../src/base/hash.js';
import { plural } from '../src/base/text.js';
import { LABEL_KEY, WEBHOOK_KEY, namesDataset } from '../src/config/keys.js';
import type { Stages, Task } from '../src/contracts/runs.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { findField, foldName } from '../src/data/field.js';
import type { Comparison } from '../src/gate/verdict.js';
import type { SavedModel } from '../src/model/saved-model.js';
import { DataChecker, checkSettings, type CheckResult } from '../src/monitoring/findings.js';
import { profileColumn, sampleColumns, type Profile, type Sample } from '../src/monitoring/profile.js';
import type { Summary } from '../src/monitoring/summary.js';
import { Evidence } from '../src/registry/evidence.js';
import { Registry, type ModelVersion } from '../src/registry/registry.js';
import { StageError } from './failures.js';
import type { StageBody } from './stage-body.js';
import type { StageContext } from './stage-context.js';

const MAX_WARNINGS = 5;

/** `against` is the version whose profile the data was held to. */
export type CheckReport = CheckResult & { against?: number };

export type RunEvidence = Record<`${Task}-${'data' | 'predictions'}`, CheckReport> & { comparison: Comparison };

export function evidenceOf({ store, job }: StageContext): Evidence<RunEvidence> {
  return new Evidence(store, job.workflowId);
}

/** Keeps the findings for the report, and then warns of them or stops the run. */
async function conclude(context: StageContext, part: 'data' | 'predictions', seen: CheckReport): Promise<void> {
  const { findings, shifts, against } = seen;
  await evidenceOf(context).write(`${context.task}-${part}`, { findings, shifts, against });
  const { stopOn } = checkSettings(context.config);
  const fatal = findings.filter(({ check }) => stopOn.includes(check)).slice(0, MAX_WARNINGS);
  if (fatal.length > 0) {
    const messages = fatal.map(({ message }) => message).join(' ');
    throw new StageError(
      'check',
      new BraiseError(`${messages} Mend the data, or change checks.stopOn or checks.ignore.`),
    );
  }
  for (const { message } of findings.slice(0, MAX_WARNINGS)) context.warn(message);
  if (findings.length > MAX_WARNINGS)
    context.warn(
      `The data checks have ${plural(findings.length - MAX_WARNINGS, 'more finding')}: see "braise runs report".`,
    );
}

async function summaryOf({ store }: StageContext, model?: ModelVersion): Promise<Summary | undefined> {
  return model?.objects.summary ? store.getValue<Summary>(model.objects.summary) : undefined;
}

/** For a model that was never evaluated. */
async function learnedLabel({ store }: StageContext, { objects }: ModelVersion): Promise<string | undefined> {
  const { pipeline = [] } = await store.getValue<SavedModel>(objects.model);
  return pipeline.map(({ params }) => (params as { labelCol?: string }).labelCol).findLast(Boolean);
}

/** Holds the loaded columns, and a label that the transformer makes, to a model's. Other derived columns follow from those. */
async function examine(context: StageContext, input: Stages['check']['input'], model: ModelVersion | undefined) {
  const training = context.task === 'train';
  const before = model?.objects.profile ? await context.store.getValue<Profile>(model.objects.profile) : undefined;
  const summary = await summaryOf(context, model);
  const label = summary?.label ?? context.config.get(LABEL_KEY) ?? (model && (await learnedLabel(context, model)));
  const isLabel = ({ name }: { name: string }): boolean => foldName(name) === foldName(label ?? '');
  const loaded = await context.open(input.loaded);
  const fields = await loaded.schema();
  const samples = await sampleColumns(loaded, fields);

  const examiner = new DataChecker(checkSettings(context.config));
  examiner.rows(input.loaded.rows, training ? before?.rows : 0);
  for (const column of before?.columns ?? [])
    if (training || !isLabel(column))
      examiner.column(column, fields, samples, isLabel(column) ? 'The label' : 'The column');
  if (training && summary?.derivedLabel) {
    const data = await context.open(input.data);
    const made = (await data.schema()).filter(isLabel);
    examiner.column(summary.derivedLabel, made, await sampleColumns(data, made), 'The label');
  }
  const columns = training ? fields.map((field) => profileColumn(field, samples.get(field.name), isLabel(field))) : [];
  const own: Profile = { rows: input.loaded.rows, columns };
  const { findings, shifts } = examiner;
  return { findings, shifts, profile: training ? await context.store.putValue(own, 'the profile') : undefined };
}

export const check: StageBody<'check'> = async (context, input) => {
  const { store, stageCode, job } = context;
  const training = context.task === 'train';
  const registry = new Registry(store);
  const model = training ? await registry.live(job.run.name) : stageCode.version;
  const dependsOn = [model?.objects.profile, model?.objects.summary];
  const { profile, ...seen } = await context.cached(dependsOn, () => examine(context, input, model));
  await conclude(context, 'data', { ...seen, against: model?.version });
  if (!training) return { idle: true };

  const config = Object.entries(stageCode.values).filter(([key]) => !namesDataset(key) && key !== WEBHOOK_KEY);
  const lineage = { data: input.loaded.ref, inputs: hashJson([input.data.ref, context.code, config.sort()]) };
  const maySkip = job.run.kind === 'retrain' && !job.run.noCache && !job.run.execution.wasReset;
  const sameAs = maySkip ? await registry.madeFrom(job.run.name, lineage.inputs) : undefined;
  return { profile, lineage, sameAs, live: model?.version, idle: true };
};

/** Compares a model's predictions for new rows with those that it made for its test rows. */
export async function checkPredictions(
  context: StageContext,
  model: ModelVersion,
  sampleOf: (summary: Summary) => Promise<Sample | undefined> | Sample | undefined,
): Promise<void> {
  const summary = await summaryOf(context, model);
  const sample = summary && (await sampleOf(summary));
  if (!summary || !sample) return;
  const examiner = new DataChecker(checkSettings(context.config));
  examiner.values(summary.predictions, sample, `Version ${model.version}'s`);
  await conclude(context, 'predictions', { ...examiner, against: model.version });
}

export function checkScored(context: StageContext, model: ModelVersion, scored: DataFrame): Promise<void> {
  return checkPredictions(context, model, async ({ predictions: { name, kind } }) => {
    const field = findField(await scored.schema(), name);
    const asSummarised = field && kind === 'text' ? { ...field, type: 'VARCHAR' } : field;
    return asSummarised && (await sampleColumns(scored, [asSummarised])).get(asSummarised.name);
  });
}

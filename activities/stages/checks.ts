import { BraiseError } from '../../src/base/errors.js';
import { hashJson } from '../../src/base/hash.js';
import { plural } from '../../src/base/text.js';
import { Examiner, checkSettings, type Examination } from '../../src/checks/findings.js';
import { profileColumn, sampleColumns, type Profile, type Sample } from '../../src/checks/profile.js';
import type { Summary } from '../../src/checks/summary.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField, foldName, type Field } from '../../src/data/field.js';
import { LABEL_KEY, WEBHOOK_KEY, namesDataset } from '../../src/recipe/config-keys.js';
import { createPipeline } from '../../src/recipe/saved-model.js';
import type { Comparison } from '../../src/retrain/verdict.js';
import { Evidence } from '../../src/store/evidence.js';
import { Registry, type ModelVersion } from '../../src/store/registry.js';
import type { Dataset, Stages, Task } from '../../workflows/types.js';
import { StageError } from '../failures.js';
import type { StageContext } from '../stage-context.js';
import type { StageBody } from './stage-body.js';

const MAX_WARNINGS = 5;

/** `against` is the version whose profile the data was held to. */
export type Seen = Examination & { against?: number };

export type RunEvidence = Record<`${Task}-${'data' | 'predictions'}`, Seen> & { comparison: Comparison };

export function evidenceOf({ store, job }: StageContext): Evidence<RunEvidence> {
  return new Evidence(store, job.workflowId);
}

/** Keeps the findings for the report, and then warns of them or stops the run. */
async function conclude(context: StageContext, part: 'data' | 'predictions', seen: Seen): Promise<void> {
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

/** The column that the model will be judged on, as far as can be known before it exists. */
async function labelOf(context: StageContext): Promise<string | undefined> {
  const named = context.config.get(LABEL_KEY);
  if (named || context.recipe.pipeline?.train) return named;
  // If this fails, the train stage will say so.
  const pipeline = await createPipeline(context.withCode(context.stageCode), 'pipeline').catch(() => undefined);
  return pipeline?.stages.map(({ params }) => (params as { labelCol?: string }).labelCol).findLast(Boolean);
}

/** The loaded columns, and the label as the transformer leaves it. Other derived columns follow from those. */
async function survey(context: StageContext, { loaded, data }: Stages['check']['input'], label?: string) {
  const columnsOf = async (dataset: Dataset, wanted: (field: Field) => boolean) => {
    const frame = await context.open(dataset);
    const fields = (await frame.schema()).filter(wanted);
    return { fields, samples: await sampleColumns(frame, fields) };
  };
  const isLabel = ({ name }: Field): boolean => foldName(name) === foldName(label ?? '');
  const own = await columnsOf(loaded, () => true);
  if (own.fields.some(isLabel) || loaded.ref === data.ref) return own;
  const derived = await columnsOf(data, isLabel);
  return { fields: [...own.fields, ...derived.fields], samples: new Map([...own.samples, ...derived.samples]) };
}

export const check: StageBody<'check'> = async (context, input) => {
  const { store, stageCode, job } = context;
  const training = context.task === 'train';
  const registry = new Registry(store);
  const model = training ? await registry.live(job.run.name) : stageCode.version;
  const label = training ? await labelOf(context) : undefined;
  const { profile, ...seen } = await context.cached([model?.objects.profile, label], async () => {
    const before = model?.objects.profile ? await store.getValue<Profile>(model.objects.profile) : undefined;
    const { fields, samples } = await survey(context, input, label);
    const examiner = new Examiner(checkSettings(context.config));
    examiner.rows(input.loaded.rows, training ? before?.rows : 0);
    for (const column of before?.columns ?? []) {
      const isLabel = foldName(column.name) === foldName(before?.label ?? '');
      if (training || !isLabel) examiner.column(column, fields, samples, isLabel ? 'The label' : 'The column');
    }
    const labelField = findField(fields, label ?? '');
    const columns = fields.map((field) => profileColumn(field, samples.get(field.name), field === labelField));
    const own: Profile = { rows: input.loaded.rows, label, columns };
    const { findings, shifts } = examiner;
    return { findings, shifts, profile: training ? await store.putValue(own, 'the profile') : undefined };
  });
  await conclude(context, 'data', { ...seen, against: model?.version });
  if (!training) return { idle: true };

  const config = Object.entries(stageCode.values).filter(([key]) => !namesDataset(key) && key !== WEBHOOK_KEY);
  const lineage = { data: input.loaded.ref, inputs: hashJson([input.data.ref, context.code, config.sort()]) };
  const maySkip = job.run.kind === 'retrain' && !job.run.noCache && !job.run.execution.wasReset;
  const sameAs = maySkip ? await registry.madeFrom(job.run.name, lineage.inputs) : undefined;
  return { profile, lineage, sameAs, live: model?.version, idle: true };
};

async function summaryOf({ store }: StageContext, { objects }: ModelVersion): Promise<Summary | undefined> {
  return objects.summary ? store.getValue<Summary>(objects.summary) : undefined;
}

/** Compares a model's predictions for new rows with those that it made for its test rows. */
export async function checkPredictions(
  context: StageContext,
  model: ModelVersion,
  sampleOf: (summary: Summary) => Promise<Sample | undefined> | Sample | undefined,
): Promise<void> {
  const summary = await summaryOf(context, model);
  const sample = summary && (await sampleOf(summary));
  if (!summary || !sample) return;
  const examiner = new Examiner(checkSettings(context.config));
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

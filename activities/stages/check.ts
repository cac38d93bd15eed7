import { hashJson } from '../../src/base/hash.js';
import { LABEL_KEY } from '../../src/config/keys.js';
import { decidesModel } from '../../src/config/settings.js';
import type { StageInput } from '../../src/contracts/stages.js';
import { foldName } from '../../src/data/field.js';
import type { SavedModel } from '../../src/model/saved-model.js';
import { DataChecker, checkSettings } from '../../src/monitoring/findings.js';
import { profileColumn, sampleColumns, type Profile } from '../../src/monitoring/profile.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import { reportFindings, summaryOf } from '../data-checks.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** For a model that was never evaluated. */
async function learnedLabel({ store }: StageContext, { objects }: ModelVersion): Promise<string | undefined> {
  const { pipeline = [] } = await store.getValue<SavedModel>(objects.model);
  return pipeline.map(({ params }) => (params as { labelCol?: string }).labelCol).findLast(Boolean);
}

/** Holds the loaded columns, and a label that the transformer makes, to a model's. Other derived columns follow from those. */
async function checkData(context: StageContext, input: StageInput<'check'>, model: ModelVersion | undefined) {
  const training = context.task === 'train';
  const before = model?.objects.profile ? await context.store.getValue<Profile>(model.objects.profile) : undefined;
  const summary = await summaryOf(context, model);
  const label = summary?.label ?? context.config.get(LABEL_KEY) ?? (model && (await learnedLabel(context, model)));
  const isLabel = ({ name }: { name: string }): boolean => foldName(name) === foldName(label ?? '');
  const loaded = await context.open(input.loaded);
  const fields = await loaded.schema();
  const samples = await sampleColumns(loaded, fields);

  const checker = new DataChecker(checkSettings(context.config));
  checker.rows(input.loaded.rows, training ? before?.rows : 0);
  for (const column of before?.columns ?? [])
    if (training || !isLabel(column))
      checker.column(column, fields, samples, isLabel(column) ? 'The label' : 'The column');
  if (training && summary?.derivedLabel) {
    const data = await context.open(input.data);
    const made = (await data.schema()).filter(isLabel);
    checker.column(summary.derivedLabel, made, await sampleColumns(data, made), 'The label');
  }
  const columns = training ? fields.map((field) => profileColumn(field, samples.get(field.name), isLabel(field))) : [];
  const own: Profile = { rows: input.loaded.rows, columns };
  const { findings, shifts } = checker;
  return { findings, shifts, profile: training ? await context.store.putValue(own, 'the profile') : undefined };
}

export const check: StageBody<'check'> = async (context, input) => {
  const { store, stageCode, job } = context;
  const training = context.task === 'train';
  const registry = new Registry(store);
  const model = training ? await registry.live(job.run.name) : stageCode.version;
  const dependsOn = [model?.objects.profile, model?.objects.summary];
  const { profile, ...report } = await context.cached(dependsOn, () => checkData(context, input, model));
  await reportFindings(context, 'data', { ...report, against: model?.version });
  if (!training) return { idle: true };

  const config = Object.entries(stageCode.values).filter(([key]) => decidesModel(key));
  const lineage = { data: input.loaded.ref, inputs: hashJson([input.data.ref, context.code, config.sort()]) };
  const maySkip = job.run.kind === 'retrain' && !job.run.noCache && !job.run.execution.wasReset;
  const sameAs = maySkip ? await registry.madeFrom(job.run.name, lineage.inputs) : undefined;
  return { profile, lineage, sameAs, live: model?.version, idle: true };
};

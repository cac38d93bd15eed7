// Which of the scored rows are saved: those that `--keep` picks, and of them the `--top` highest.
import { BraiseError, messageOf } from '../src/base/errors.js';
import { setting } from '../src/config/settings.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { isNumeric, namesOf, type Field } from '../src/data/field.js';
import { quoteName } from '../src/data/sql.js';
import { kindOfVersion } from '../src/kinds/list.js';
import type { TrainedModel } from '../src/ml/trained-model.js';
import { classifierOf, extrasIn, positiveOf, withExtras, type Extras } from '../src/model/extras.js';
import { scoreBeside } from '../src/model/name-clashes.js';
import { inputsOf, openModel } from '../src/model/open-model.js';
import { findPrediction } from '../src/monitor/prediction-log.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import type { StageContext } from './stage-context.js';

function pinnedVersion({ stageCode: { version } }: StageContext): ModelVersion {
  if (!version) throw new Error('A run that scores has pinned no version of its model.');
  return version;
}

/** The pinned model, with the code that it was trained with. */
export async function openPinned(context: StageContext): Promise<{ model: TrainedModel; inputs: Field[] }> {
  const version = pinnedVersion(context);
  const scope =
    context.stageCode.bundle && context.job.kind !== 'score' ? await context.as(version, 'modelCode') : context;
  return {
    model: await openModel(scope, version.objects.model),
    inputs: await inputsOf(scope, version.objects.model),
  };
}

export function addExtras(
  context: StageContext,
  model: TrainedModel,
  inputs: Field[],
  extras: Extras,
): Promise<TrainedModel> {
  const { store, config } = context;
  return withExtras(model, extras, { store, config, inputs, intervals: pinnedVersion(context).objects.ranges });
}

/** Reasons take far longer than predictions, so with `--top` only the rows that are saved get them. */
function explainsLast({ config }: StageContext, model: TrainedModel, inputs: Field[]): boolean {
  if (extrasIn(config).explain === undefined || setting(config, 'score.top') === undefined) return false;
  return model.chain(inputs) !== undefined && !/reason_|effect_/i.test(setting(config, 'score.keep') ?? '');
}

/** The model as each partition applies it. */
export function forPartitions(context: StageContext, model: TrainedModel, inputs: Field[]): Promise<TrainedModel> {
  const extras = extrasIn(context.config);
  return addExtras(
    context,
    model,
    inputs,
    explainsLast(context, model, inputs) ? { interval: extras.interval } : extras,
  );
}

function rankedColumn({ config }: StageContext, model: TrainedModel, fields: Field[]): string {
  const classifier = classifierOf(model);
  const positive = positiveOf(model, config);
  if (classifier && positive === undefined)
    throw new BraiseError(
      '--top needs a class to rank the rows by. Name it with --set evaluation.positiveLabel=CLASS.',
    );
  const learned = model.learner?.traits.predictionCol;
  const named = setting(config, 'evaluation.positiveLabel');
  const wanted =
    classifier && positive !== undefined
      ? [classifier.probabilityCols[positive]]
      : [config.get('evaluation.predictionColumn'), named && `probability_${named}`, 'prediction', learned];
  const field = wanted.flatMap((name) => (name && findPrediction(fields, name)?.field) || []).at(0);
  if (field && isNumeric(field)) return field.name;
  throw new BraiseError(
    '--top needs a prediction that is a number. Name its column with --set evaluation.predictionColumn=COLUMN.',
  );
}

export async function keptRows({ config }: StageContext, scored: DataFrame): Promise<DataFrame> {
  const condition = setting(config, 'score.keep');
  if (condition === undefined) return scored;
  const picked = scored.filter(condition);
  await picked.schema().catch((error: unknown) => {
    throw new BraiseError(`--keep does not fit the scored rows. ${messageOf(error)}`);
  });
  return picked;
}

export async function topRows(context: StageContext, picked: DataFrame): Promise<DataFrame> {
  const top = setting(context.config, 'score.top');
  if (top === undefined) return picked;
  const { model, inputs } = await openPinned(context);
  const fields = await picked.schema();
  const rank = quoteName(rankedColumn(context, model, fields));
  const highest = picked.orderBy(`nullif(${rank}::DOUBLE, 'nan') desc nulls last`).limit(top);
  const chain = explainsLast(context, model, inputs) && (await forPartitions(context, model, inputs)).chain(inputs);
  if (!chain) return highest;
  const added = chain.outputs.length;
  const given = await context.open(await context.checkpoint(highest.drop(...namesOf(fields.slice(-added)))));
  return scoreBeside(await addExtras(context, model, inputs, extrasIn(context.config)), inputs, given, () => undefined);
}

/** Of "bad" and "good", the one that sorts last is the positive class, and may not be the one that the user is after. */
function remarkOnRanking(context: StageContext, model: TrainedModel): void {
  const { config } = context;
  const { classes, decision } = classifierOf(model)?.params ?? {};
  const isChosen = setting(config, 'evaluation.positiveLabel') !== undefined || decision !== undefined;
  if (setting(config, 'score.top') === undefined || isChosen || classes?.length !== 2) return;
  const [other, positive] = classes;
  if (/^(1|true|t|yes|y)$/i.test(positive)) return;
  context.warn(
    `--top saves the rows that are likeliest to be "${positive}". For "${other}", set evaluation.positiveLabel to that.`,
  );
}

/** Fails before any row is scored if the model cannot give what is asked. Of a recipe's own code, only real rows can tell. */
export async function checkChoices(context: StageContext, data: DataFrame): Promise<void> {
  const { config, session } = context;
  if (setting(config, 'score.asOf') && !kindOfVersion(pinnedVersion(context)).fromLog)
    throw new BraiseError('--as-of is for a model of events. To score only some rows, use --where.');
  const extras = extrasIn(config);
  const choices = [extras.explain, extras.interval, setting(config, 'score.top'), setting(config, 'score.keep')];
  if (choices.every((choice) => choice === undefined)) return;
  const { model, inputs } = await openPinned(context);
  await addExtras(context, model, inputs, extras);
  remarkOnRanking(context, model);
  if (!model.chain(inputs)) return;
  const none = session.empty(await data.schema());
  const scored = await scoreBeside(await forPartitions(context, model, inputs), inputs, none, () => undefined);
  await topRows(context, await keptRows(context, scored));
}

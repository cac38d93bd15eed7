import { BraiseError } from '../src/base/errors.js';
import { once } from '../src/base/once.js';
import { redact } from '../src/base/secrets.js';
import { plural, shorten } from '../src/base/text.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { foldName } from '../src/data/field.js';
import { weightColumnOf } from '../src/evaluation/evaluation.js';
import { forecasterOf } from '../src/ml/forecasting/forecast-model.js';
import { columnsRead, mentions } from '../src/model/columns-read.js';
import type { Needs } from '../src/checks/check-table.js';
import { checkEvidence, type CheckPart, type CheckReport } from '../src/checks/evidence.js';
import { DataChecker, checkSettings, stopsRun, type Finding } from '../src/checks/findings.js';
import { findPrediction } from '../src/monitor/prediction-log.js';
import { sampleColumns, type Sample } from '../src/model/profile.js';
import type { Summary } from '../src/model/summary.js';
import { readUsage } from '../src/model/usage.js';
import type { Bundle } from '../src/recipe/bundle.js';
import { componentFor } from '../src/recipe/recipe.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { StageError } from './failures.js';
import { openPinned } from './selection.js';
import type { StageContext } from './stage-context.js';

const MAX_WARNINGS = 5;
const MAX_CONCERNS = 12;

/** Keeps the findings for the report, and then warns of them or stops the run. */
export async function reportFindings(context: StageContext, part: CheckPart, report: CheckReport): Promise<void> {
  const { findings, shifts, against } = report;
  await checkEvidence(context.store, context.job.workflowId).write(`${context.task}-${part}`, {
    findings,
    shifts,
    against,
  });
  const settings = checkSettings(context.config);
  const fatal = findings.filter((finding) => stopsRun(finding, settings)).slice(0, MAX_WARNINGS);
  if (fatal.length > 0) {
    const messages = fatal.map(({ message }) => message).join(' ');
    throw new StageError(
      'check',
      new BraiseError(`${messages} Mend the data, or change checks.stopOn or checks.ignore.`),
    );
  }
  for (const { check, column = '', message } of findings.slice(0, MAX_CONCERNS))
    context.concerns.push({
      topic: `${context.task} ${part} ${check} ${column.slice(0, 80)}`,
      column: column.slice(0, 80),
      message: shorten(redact(message), 300),
    });
  for (const { message } of findings.slice(0, MAX_WARNINGS)) context.warn(message);
  if (findings.length > MAX_WARNINGS)
    context.warn(
      `The data checks have ${plural(findings.length - MAX_WARNINGS, 'more finding')}: see "braise runs report".`,
    );
}

/** Stops the run if a column that the model reads has another type or unit. */
export function refuseBreaking(findings: Finding[]): void {
  if (findings.length === 0) return;
  const shown = findings.slice(0, MAX_WARNINGS);
  throw new BraiseError(
    `${shown.map(({ message }) => message).join(' ')} Nothing was saved. See whether columns have shifted, and mend the data or train on it as it is now. ` +
      `To score it anyway where the model can, give the schedule --set checks.ignore=${shown.map(({ column }) => column).join()}.`,
  );
}

export async function summaryOf({ store }: StageContext, model?: ModelVersion): Promise<Summary | undefined> {
  return model?.objects.summary ? store.getValue<Summary>(model.objects.summary) : undefined;
}

/** What the pinned model reads. Of a transformer, all that is known is which columns its code or config names. */
export async function needsOf(context: StageContext): Promise<Needs> {
  const { store, stageCode, recipe } = context;
  const objects = stageCode.version?.objects;
  const forecaster = objects?.backtest ? forecasterOf((await openPinned(context)).model) : undefined;
  const source = once(async () => (await store.getValue<Bundle>(context.code)).code + JSON.stringify(stageCode.values));
  const ownReads = once(async (): Promise<string[]> => {
    const known = forecaster?.columnsRead ?? (await readUsage(store, objects?.usage))?.reads;
    if (known) return known;
    const { model, inputs } = await openPinned(context);
    return columnsRead(model, inputs, await source());
  });
  // The code names it for training's sake.
  const isWeight = async (column: string): Promise<boolean> =>
    foldName(weightColumnOf((await openPinned(context)).model) ?? '') === foldName(column);
  const isShaped = componentFor(recipe, 'transformer', 'score') !== undefined;
  return {
    forecast: forecaster?.params,
    async reads(column) {
      if ((await ownReads()).some((name) => foldName(name) === foldName(column))) return true;
      return isShaped && mentions(await source(), column) && !(await isWeight(column));
    },
  };
}

/** Compares a model's predictions for new rows with those that it made for its test rows. */
export async function checkPredictions(
  context: StageContext,
  model: ModelVersion,
  sampleOf: (summary: Summary) => Promise<Sample | undefined> | Sample | undefined,
): Promise<void> {
  // A forecast moves with the trend and the season, as it should.
  if (model.objects.backtest) return;
  const summary = await summaryOf(context, model);
  const sample = summary && (await sampleOf(summary));
  if (!summary || !sample) return;
  const checker = new DataChecker(checkSettings(context.config));
  checker.values(summary.predictions, sample, `Version ${model.version}'s`);
  await reportFindings(context, 'predictions', { ...checker, against: model.version });
}

export function checkScored(context: StageContext, model: ModelVersion, scored: DataFrame): Promise<void> {
  return checkPredictions(context, model, async ({ predictions: { name, kind } }) => {
    const field = findPrediction(await scored.schema(), name)?.field;
    const asSummarised = field && kind === 'text' ? { ...field, type: 'VARCHAR' } : field;
    return asSummarised && (await sampleColumns(scored, [asSummarised])).get(asSummarised.name);
  });
}

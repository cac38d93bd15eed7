// What the stages share to run the checks, and to tell a run of what they found.
import { BraiseError } from '../src/base/errors.js';
import { redact } from '../src/base/secrets.js';
import { plural, shorten } from '../src/base/text.js';
import type { Check } from '../src/checks/check.js';
import { sampleFacts } from '../src/checks/columns.js';
import { checkEvidence, type CheckPart, type CheckReport } from '../src/checks/evidence.js';
import { Findings, stopsRun } from '../src/checks/findings.js';
import { CHECKS } from '../src/checks/list.js';
import { recipeChecks } from '../src/checks/recipe-checks.js';
import { checkSettings } from '../src/checks/settings.js';
import type { DataFrame } from '../src/data/dataframe.js';
import type { ModelKind } from '../src/kinds/kind.js';
import { kindOfVersion } from '../src/kinds/list.js';
import { sampleColumns, type Sample } from '../src/model/profile.js';
import type { Summary } from '../src/model/summary.js';
import { findPrediction } from '../src/monitor/prediction-log.js';
import type { Recipe } from '../src/recipe/recipe.js';
import { KeptValues } from '../src/registry/kept-values.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { StageError } from './failures.js';
import type { StageContext } from './stage-context.js';

export const MAX_WARNINGS = 5;
const MAX_CONCERNS = 12;

/** The recipe's come first, since its owner knows best what matters. */
export function checksFor(recipe: Recipe, kind: ModelKind | undefined): Check[] {
  return [...recipeChecks(recipe), ...CHECKS, ...(kind?.checks ?? [])];
}

export function newFindings({ recipe, config }: StageContext, kind: ModelKind | undefined): Findings {
  return new Findings(checksFor(recipe, kind), checkSettings(config));
}

/** Keeps the findings for the report, and then warns of them or stops the run. */
export async function reportFindings(context: StageContext, part: CheckPart, report: CheckReport): Promise<void> {
  const { findings, shifts, against } = report;
  const { store, job } = context;
  // A recipe's messages come with placeholders, and the report is to show the values.
  const revealed = await new KeptValues(store, job.workflowId).reveal(findings);
  await checkEvidence(store, job.workflowId).write(`${context.task}-${part}`, { findings: revealed, shifts, against });
  const settings = checkSettings(context.config);
  const fatal = findings.filter((finding) => stopsRun(finding, settings)).slice(0, MAX_WARNINGS);
  if (fatal.length > 0) {
    const messages = fatal.map(({ message }) => message).join(' ');
    const keys = fatal.some(({ column }) => column) ? 'checks.stopOn or checks.ignore' : 'checks.stopOn';
    throw new StageError('check', new BraiseError(`${messages} Mend the data, or change ${keys}.`));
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

export async function summaryOf({ store }: StageContext, model?: ModelVersion): Promise<Summary | undefined> {
  return model?.objects.summary ? store.getValue<Summary>(model.objects.summary) : undefined;
}

/** Compares a model's predictions for new rows with those that it made for its test rows. */
export async function checkPredictions(
  context: StageContext,
  model: ModelVersion,
  sampleOf: (summary: Summary) => Promise<Sample | undefined> | Sample | undefined,
): Promise<void> {
  const kind = kindOfVersion(model);
  if (!kind.isStationary) return;
  const summary = await summaryOf(context, model);
  const sample = summary && (await sampleOf(summary));
  if (!summary || !sample) return;
  const found = newFindings(context, kind);
  const subject = `Version ${model.version}'s "${summary.predictions.name}"`;
  found.askAboutColumn(sampleFacts(summary.predictions, sample, subject, found.settings));
  // A class that no test row was given is still one that the model knows.
  const findings = found.findings.filter(({ check }) => check !== 'categories');
  await reportFindings(context, 'predictions', { ...found, findings, against: model.version });
}

export function checkScored(context: StageContext, model: ModelVersion, scored: DataFrame): Promise<void> {
  return checkPredictions(context, model, async ({ predictions: { name, kind } }) => {
    const field = findPrediction(await scored.schema(), name)?.field;
    const asSummarised = field && kind === 'text' ? { ...field, type: 'VARCHAR' } : field;
    return asSummarised && (await sampleColumns(scored, [asSummarised])).get(asSummarised.name);
  });
}

import { formatCount, plural, shorten } from '../base/text.js';
import { planOrNone } from '../config/resampling.js';
import { foldName, type Field } from '../data/field.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { weighingAs } from '../evaluation/evaluation.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { columnsRead } from '../model/columns-read.js';
import { openModel } from '../model/open-model.js';
import type { SavedModel } from '../model/saved-model.js';
import { memoryOf, type Memory } from '../checks/check-table.js';
import { checkSettings } from '../checks/findings.js';
import type { DataChanges } from '../checks/table-under-check.js';
import { readUsage, type Usage } from '../model/usage.js';
import type { Bundle } from '../recipe/bundle.js';
import type { ModelVersion } from '../registry/model-version.js';
import { isOutsideFault } from '../store/documents.js';
import { contest } from './against-baseline.js';
import { scoreOn, type ModelScore } from '../evaluation/bootstrap.js';
import { championRows, shareRows, transformAs, type SharedRows } from './champion-rows.js';
import { clusterIds } from '../evaluation/clusters.js';
import { labelsDiffer, type GateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import {
  areRespelled,
  hasErrorJumped,
  lossSince,
  newColumns,
  objectToErrorJump,
  objectToLeak,
  objectToOtherSource,
  objectToRefit,
  objectToRelabelling,
  objectToRevisions,
} from './objections.js';
import { blocked, held, type Gate } from './scope.js';
import { hasSameRecipe } from './same-recipe.js';
import type { RetrainSettings } from './settings.js';
import { withTruthAsLearned } from './truth-columns.js';
import { judgeAgainstChampion, type Comparison, type Contest, type Verdict } from './verdict.js';

/** A champion that does this much better than on its own test rows has probably seen these. */
const TOO_GOOD = 0.15;
/** With nearly all rows new, a second look at the new ones would only be a second chance. */
const MOSTLY_NEW = 0.8;
const LATEST_ROWS = [40, 80, 160, 320];

export interface Match {
  gate: Gate;
  challenger: ModelUnderTest;
  champion: ModelVersion;
  metric: GateMetric;
  settings: RetrainSettings;
  changes: DataChanges;
  /** It has failed against the baseline, and so is held whatever comes of this. */
  isUseless: boolean;
}

/** Whether the champion may have been judged on rows that it learned from. */
function mayHaveSeen({ champion, metric, changes }: Match, { recognised }: SharedRows, result: Contest): boolean {
  if (recognised === undefined || recognised < (changes.found ?? 0) / 2) return true;
  return recognised < 0.05 && result.gain.high < 0 && lossSince(champion, metric, result.rival) < -TOO_GOOD;
}

/** A column that is gone tomorrow would leave a model that cannot score. So one that adds nothing has to come twice. */
async function objectToNewColumn(
  match: Match,
  challenger: ModelUnderTest,
  usage: Usage,
  value: number,
): Promise<Verdict | undefined> {
  const { gate, champion, metric, settings } = match;
  const { data } = challenger;
  const rows = await data.count();
  const shifted = Int32Array.from({ length: rows }, (_, row) => (row + (rows >> 1)) % rows);
  for (const column of await newColumns(gate, champion, usage)) {
    const tables = { kept: data.drop(column), moved: takeRows(data.select(column), shifted) };
    const score = await challenger
      .on(data.session.sql('select * from kept positional join moved', tables))
      .score(metric);
    if (score instanceof UndefinedMetric) continue;
    const loss = (metric.higherIsBetter ? value - score.value : score.value - value) / Math.abs(value);
    if (loss < Math.max(0.02, settings.margin))
      return held(
        `it needs the new column "${column}", and gains little from it. It can pass once a second retraining has that column`,
        'unsettled',
      );
  }
  return undefined;
}

/** The contests on the rows that are new since the champion, and on the last so many of those. */
async function onNewRows(
  { metric, settings, changes }: Match,
  own: ModelScore,
  other: ModelScore,
  { newer, latestFirst, unseen }: SharedRows,
  ids: Int32Array | undefined,
): Promise<{ newRows?: Contest; latest: Contest[] }> {
  const on = async (rows: Int32Array): Promise<Contest | undefined> => {
    if (rows.length < settings.minRows || rows.length > MOSTLY_NEW * unseen.length || own.entries !== unseen.length)
      return undefined;
    const ownNew = await scoreOn(own, rows);
    const otherNew = await scoreOn(other, rows);
    return ownNew && otherNew && contest(metric, ownNew, otherNew, ids && rows.map((at) => ids[at]));
  };
  const latest: Contest[] = [];
  // Where the latest rows have been tampered with, the model that has learned that does best on them.
  const ordered = changes.isRewritten || own.isSlow || newer.length === unseen.length ? undefined : latestFirst;
  for (const size of LATEST_ROWS) {
    const result = ordered && size < ordered.length ? await on(ordered.subarray(0, size)) : undefined;
    if (result) latest.push(result);
  }
  return { newRows: await on(newer), latest };
}

/** For a challenger that wins where the champion has got worse. Whoever changes the recipe is there to see why. */
async function objectToDecline(
  { gate, champion, metric, settings, changes }: Match,
  own: ModelScore,
  other: ModelScore,
  { newer, unseen, canTellNew }: SharedRows,
  label = '',
): Promise<Verdict | undefined> {
  const { ignore } = checkSettings(gate.scope.config);
  if (ignore.includes(foldName(label)) || !(await hasSameRecipe(gate.inUse, champion))) return undefined;
  const isNewer = new Set(newer);
  const older = positionsWhere(unseen.length, (at) => !isNewer.has(at));
  const hasSameTest =
    changes.isIntact && canTellNew && older.length >= settings.minRows && own.entries === unseen.length;
  const [ownOld, otherOld] = hasSameTest ? [await own.on(older), await other.on(older)] : [null, null];
  const onOldRows =
    ownOld === null || otherOld === null ? undefined : objectToOtherSource(champion, metric, ownOld, otherOld);
  return onOldRows ?? objectToErrorJump(champion, metric.name, own.value);
}

async function compareOn(
  match: Match,
  rows: SharedRows,
  rival: ModelUnderTest,
  memory: Memory,
  read: string[],
): Promise<Comparison> {
  const { gate, champion, metric, settings, changes } = match;
  const who = `version ${champion.version}`;
  const all = match.challenger;
  const challenger = rows.unseen.length === (await all.data.count()) ? all : all.on(takeRows(all.data, rows.unseen));
  const ownPredictions = await challenger.predictions();
  const rivalPredictions = await rival.predictions();
  if (!(ownPredictions instanceof UndefinedMetric || rivalPredictions instanceof UndefinedMetric)) {
    const { outcomes } = rivalPredictions;
    if (labelsDiffer(ownPredictions.outcomes, outcomes) > 0.01) return blocked(`${who} predicts another label`);
    if (areRespelled(outcomes, memory.summary?.confusion?.classes))
      return blocked(`${who} predicts another label, or the same one spelled otherwise`);
    await gate.onChampionPredictions(outcomes);
  }
  const metrics = {
    challenger: await challenger.scalars(),
    champion: await rival.scalars(),
    baseline: await challenger.baseline(),
  };
  const own = await challenger.score(metric);
  const other = await rival.score(metric);
  if (own instanceof UndefinedMetric) return { ...held(`its ${metric.name} is undefined, as ${own.reason}`), metrics };
  if (other instanceof UndefinedMetric)
    return { ...blocked(`${who}'s ${metric.name} is undefined, as ${other.reason}`), metrics };

  const ids = await clusterIds(challenger.data, planOrNone(gate.scope.config));
  const result = await contest(metric, own, other, ids);
  const { newRows, latest } = await onNewRows(match, own, other, rows, ids);
  const verdict = judgeAgainstChampion(result, champion.version, settings, newRows, latest);
  const figures = { champion: result, metrics, leftOut: gate.input.test.rows - rows.unseen.length };
  if (hasErrorJumped(champion, metric.name, other.value)) gate.onErrorJump(result);
  // Rows that the champion has seen can only flatter it, so a win stands even then.
  if (!verdict.passed) {
    if (!mayHaveSeen(match, rows, result)) return { ...verdict, ...figures };
    return held(
      `the rows that ${who} trained on cannot be told in this data. Name the columns that identify a row in evaluation.idColumns, and promote a version that has them`,
      'blocked',
    );
  }
  const usage = await readUsage(gate.scope.store, gate.input.usage);
  const objection =
    objectToRevisions(changes, memory.label, lossSince(champion, metric, own.value)) ??
    objectToRelabelling(changes, lossSince(champion, metric, newRows?.challenger ?? own.value)) ??
    (settings.refit ? objectToRefit(champion, result) : undefined) ??
    (match.isUseless ? undefined : await objectToDecline(match, own, other, rows, memory.label)) ??
    (usage &&
      ((await objectToLeak(gate, champion, usage, read)) ??
        (await objectToNewColumn(match, challenger, usage, own.value))));
  return objection ?? { ...verdict, ...figures };
}

export async function againstChampion(match: Match): Promise<Comparison> {
  const { gate, challenger, champion, settings } = match;
  const { scope, input } = gate;
  const who = `version ${champion.version}`;
  // What the store or this machine lacks is no fault of the champion's, so that is all fetched first.
  const transforming = await scope.as(champion, 'transformerCode');
  const predicting = await scope.as(champion, 'modelCode');
  const memory = await memoryOf(scope.store, predicting.config, champion);
  const { inputs } = await scope.store.getValue<SavedModel>(champion.objects.model);
  const learned = await scope.store.getValue<Field[]>(champion.objects.schema);
  try {
    const model = await openModel(predicting, champion.objects.model);
    const source = async (): Promise<string> => (await scope.store.getValue<Bundle>(champion.objects.modelCode)).code;
    const reads = memory.usage?.reads ?? columnsRead(model, inputs, await source());
    const trained = await championRows(scope, transforming, champion, { reads, label: memory.label });
    const given = await scope.open(input.loaded);
    const loaded = await withTruthAsLearned(given, learned, memory);
    const stored = loaded === given ? input.loaded : await scope.checkpoint(loaded);
    const tables = await transformAs(scope, transforming, stored);
    const rows = await shareRows(gate, challenger.data, tables, trained, settings.minRows);
    const { recipe, session } = scope;
    const judging = { recipe, session, config: weighingAs(scope.config, challenger.model) };
    if (rows.unseen.length >= settings.minRows)
      return await compareOn(match, rows, new ModelUnderTest(judging, model, rows.theirs), memory, reads);
    const cause =
      rows.found < settings.minRows
        ? `${who}'s transformer gives only ${formatCount(rows.found)}`
        : `${who} trained on all but ${formatCount(rows.unseen.length)}`;
    return held(
      `${cause} of its ${plural(await challenger.data.count(), 'test row')}, and a comparison needs ${formatCount(settings.minRows)}`,
    );
  } catch (error) {
    const message = isOutsideFault(error) ? undefined : gate.explainFailure(error);
    if (message === undefined) throw error;
    return blocked(`${who} fails on the new data (${shorten(message.split('\n')[0], 300)})`);
  }
}

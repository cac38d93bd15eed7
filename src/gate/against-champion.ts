import { formatCount, plural, shorten } from '../base/text.js';
import { lossSince } from '../checks/decline.js';
import type { Win } from '../checks/gate-facts.js';
import { planOrNone } from '../config/resampling.js';
import type { Field } from '../data/field.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { scoreOn, type ModelScore } from '../evaluation/bootstrap.js';
import { clusterIds } from '../evaluation/clusters.js';
import { weighingAs } from '../evaluation/evaluation.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { columnsRead } from '../model/columns-read.js';
import { memoryOf, type Memory } from '../model/memory.js';
import { openModel } from '../model/open-model.js';
import type { SavedModel } from '../model/saved-model.js';
import { readTrainingRows } from '../model/training-rows.js';
import { readUsage } from '../model/usage.js';
import type { Bundle } from '../recipe/bundle.js';
import type { ModelVersion } from '../registry/model-version.js';
import { isOutsideFault } from '../store/documents.js';
import { contest } from './against-baseline.js';
import { shareRows, transformAs, type SharedRows } from './champion-rows.js';
import type { GateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import { areRespelled, labelsDiffer } from './same-label.js';
import { blocked, held, type Gate } from './scope.js';
import { withTruthAsLearned } from './truth-columns.js';
import { judgeAgainstChampion, type Comparison, type Contest, type Verdict } from './verdict.js';

/** A champion that does this much better than on its test rows has probably seen these rows. */
const TOO_GOOD = 0.15;
/** That is suspected only where less than this fraction of its rows was recognised. */
const HARDLY_RECOGNISED = 0.05;
/** With nearly all rows new, a second look at the new ones would only be a second chance. */
const MOSTLY_NEW = 0.8;
const LATEST_ROWS = [40, 80, 160, 320];

export interface Match {
  gate: Gate;
  challenger: ModelUnderTest;
  champion: ModelVersion;
  metric: GateMetric;
  hasFailedBaseline: boolean;
}

/** The champion, ready to predict the rows that it shares with the challenger. */
interface Rival {
  model: ModelUnderTest;
  memory: Memory;
  reads: string[];
}

interface Scores {
  challenger: ModelScore;
  champion: ModelScore;
}

interface Result {
  againstChampion: Comparison;
  win?: Win;
}

/** Whether the champion may have been judged on rows that it learned from. */
function mayHaveSeen({ gate, champion, metric }: Match, { recognised }: SharedRows, result: Contest): boolean {
  // The check of the data finds rows again that have changed, which the champion's hashes cannot.
  if (recognised === undefined || recognised < (gate.changes.found ?? 0) / 2) return true;
  const isTooGood = result.gain.high < 0 && lossSince(champion, metric, result.rival) < -TOO_GOOD;
  return recognised < HARDLY_RECOGNISED && isTooGood;
}

/** The contests on the rows that are new since the champion, and on the last so many of those. */
async function onNewRows(
  { gate: { settings, changes }, metric }: Match,
  scores: Scores,
  { newer, latestFirst, unseen }: SharedRows,
  ids: Int32Array | undefined,
): Promise<{ newRows?: Contest; latest: Contest[] }> {
  const on = async (rows: Int32Array): Promise<Contest | undefined> => {
    const isWorthALook = rows.length >= settings.minRows && rows.length <= MOSTLY_NEW * unseen.length;
    if (!isWorthALook || scores.challenger.entries !== unseen.length) return undefined;
    const challenger = await scoreOn(scores.challenger, rows);
    const champion = await scoreOn(scores.champion, rows);
    return challenger && champion && contest(metric, challenger, champion, ids && rows.map((at) => ids[at]));
  };
  const latest: Contest[] = [];
  // Where the latest rows have been tampered with, the model that has learned that does best on them.
  const skipsLatest = changes.isRewritten || scores.challenger.isSlow || newer.length === unseen.length;
  const ordered = skipsLatest ? undefined : latestFirst;
  for (const size of LATEST_ROWS) {
    const result = ordered && size < ordered.length ? await on(ordered.subarray(0, size)) : undefined;
    if (result) latest.push(result);
  }
  return { newRows: await on(newer), latest };
}

async function onOldTestRows({ settings, changes }: Gate, scores: Scores, { newer, unseen, canTellNew }: SharedRows) {
  const isNewer = new Set(newer);
  const older = positionsWhere(unseen.length, (at) => !isNewer.has(at));
  const areAsTheyWere = changes.isIntact && canTellNew && scores.challenger.entries === unseen.length;
  if (!areAsTheyWere || older.length < settings.minRows) return undefined;
  const challenger = await scores.challenger.on(older);
  const champion = await scores.champion.on(older);
  return challenger === null || champion === null ? undefined : { challenger, champion };
}

/** The metric when each row has the column's value of the row half a table away. */
async function valueWithout(model: ModelUnderTest, metric: GateMetric, column: string): Promise<number | undefined> {
  const { data } = model;
  const rows = await data.count();
  const shifted = Int32Array.from({ length: rows }, (_, row) => (row + (rows >> 1)) % rows);
  const tables = { kept: data.drop(column), moved: takeRows(data.select(column), shifted) };
  const score = await model.on(data.session.sql('select * from kept positional join moved', tables)).score(metric);
  return score instanceof UndefinedMetric ? undefined : score.value;
}

/** A hold, if the two models were asked for different things. */
async function requireSameLabel(match: Match, challenger: ModelUnderTest, rival: Rival): Promise<Verdict | undefined> {
  const { gate, champion } = match;
  const challengers = await challenger.predictions();
  const champions = await rival.model.predictions();
  if (challengers instanceof UndefinedMetric || champions instanceof UndefinedMetric) return undefined;
  if (labelsDiffer(challengers.outcomes, champions.outcomes))
    return blocked(`version ${champion.version} predicts another label`);
  if (areRespelled(champions.outcomes, rival.memory.summary?.confusion?.classes))
    return blocked(`version ${champion.version} predicts another label, or the same one spelled otherwise`);
  await gate.onChampionPredictions(champion, champions.outcomes);
  return undefined;
}

async function compareOn(match: Match, rows: SharedRows, rival: Rival): Promise<Result> {
  const { gate, champion, metric, hasFailedBaseline } = match;
  const { scope, input, settings } = gate;
  const who = `version ${champion.version}`;
  const all = match.challenger;
  const challenger = rows.unseen.length === (await all.data.count()) ? all : all.on(takeRows(all.data, rows.unseen));
  const otherLabel = await requireSameLabel(match, challenger, rival);
  if (otherLabel) return { againstChampion: otherLabel };
  const metrics = {
    challenger: await challenger.scalars(),
    champion: await rival.model.scalars(),
    baseline: await challenger.baseline(),
  };
  const challengers = await challenger.score(metric);
  const champions = await rival.model.score(metric);
  if (challengers instanceof UndefinedMetric)
    return { againstChampion: { ...held(`its ${metric.name} is undefined, as ${challengers.reason}`), metrics } };
  if (champions instanceof UndefinedMetric)
    return { againstChampion: { ...blocked(`${who}'s ${metric.name} is undefined, as ${champions.reason}`), metrics } };

  const scores = { challenger: challengers, champion: champions };
  const ids = await clusterIds(challenger.data, planOrNone(scope.config));
  const result = await contest(metric, challengers, champions, ids);
  const { newRows, latest } = await onNewRows(match, scores, rows, ids);
  const verdict = judgeAgainstChampion(result, champion.version, settings, newRows, latest);
  const comparison = { ...verdict, champion: result, metrics, leftOut: input.test.rows - rows.unseen.length };
  gate.onChampionScore(champion, result);
  // Rows that the champion has seen can only flatter it, so a win stands even then.
  if (!verdict.passed && mayHaveSeen(match, rows, result)) {
    const because = `the rows that ${who} trained on cannot be told in this data. Name the columns that identify a row in evaluation.idColumns, and promote a version that has them`;
    return { againstChampion: held(because, 'blocked') };
  }
  if (!verdict.passed) return { againstChampion: comparison };

  const usage = await readUsage(scope.store, input.usage);
  const win: Win = {
    metric,
    value: result.challenger,
    valueOnNewRows: newRows?.challenger,
    gain: result.gain.value,
    label: rival.memory.label,
    willRefit: settings.refit,
    hasFailedBaseline,
    onOldTestRows: () => onOldTestRows(gate, scores, rows),
    columns: usage && {
      usage,
      loaded: await (await scope.open(input.loaded)).schema(),
      championReads: rival.reads,
      valueWithout: (column) => valueWithout(challenger, metric, column),
    },
  };
  return { againstChampion: comparison, win };
}

export async function againstChampion(match: Match): Promise<Result> {
  const { gate, challenger, champion } = match;
  const { scope, input, settings } = gate;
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
    const trained = await readTrainingRows(scope.store, champion.objects.trainingKeys);
    const given = await scope.open(input.loaded);
    const loaded = await withTruthAsLearned(given, learned, memory);
    const stored = loaded === given ? input.loaded : await scope.checkpoint(loaded);
    const tables = await transformAs(scope, transforming, stored);
    const rows = await shareRows(gate, challenger.data, tables, trained, settings.minRows);
    const { recipe, session } = scope;
    const judging = { recipe, session, config: weighingAs(scope.config, challenger.model) };
    if (rows.unseen.length >= settings.minRows) {
      const underTest = new ModelUnderTest(judging, model, rows.theirs, challenger.timeline);
      return await compareOn(match, rows, { model: underTest, memory, reads });
    }
    const cause =
      rows.found < settings.minRows
        ? `${who}'s transformer gives only ${formatCount(rows.found)}`
        : `${who} trained on all but ${formatCount(rows.unseen.length)}`;
    const testRows = plural(await challenger.data.count(), 'test row');
    return {
      againstChampion: held(`${cause} of its ${testRows}, and a comparison needs ${formatCount(settings.minRows)}`),
    };
  } catch (error) {
    const message = isOutsideFault(error) ? undefined : gate.explainFailure(error);
    if (message === undefined) throw error;
    return { againstChampion: blocked(`${who} fails on the new data (${shorten(message.split('\n')[0], 300)})`) };
  }
}

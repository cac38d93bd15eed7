import { formatCount, plural, shorten } from '../base/text.js';
import { lossSince } from '../checks/decline.js';
import type { Win } from '../checks/gate-facts.js';
import { planOrNone } from '../config/resampling.js';
import { findField, type Field } from '../data/field.js';
import { takeRows } from '../data/row-matching.js';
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
import { claimOf } from './claim.js';
import type { GateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import { areRespelled, labelsDiffer } from './same-label.js';
import { blocked, held, type Gate } from './scope.js';
import { withTruthAsLearned } from './truth-columns.js';
import { judgeAgainstChampion, type Comparison, type Contest, type Verdict } from './verdict.js';
import { detailsOfWin } from './win.js';

/** A champion that does this much better than on its test rows has probably seen these rows. */
const TOO_GOOD = 0.15;
/** That is suspected only where less than this fraction of its rows was recognised. */
const HARDLY_RECOGNISED = 0.05;

export interface Match {
  gate: Gate;
  challenger: ModelUnderTest;
  champion: ModelVersion;
  metric: GateMetric;
}

/** The champion, ready to predict the rows that it shares with the challenger. */
interface Rival {
  /** As it was tested, and as it scores. They are one unless it was refitted. */
  tested: ModelUnderTest;
  live: ModelUnderTest;
  memory: Memory;
  reads: string[];
  /** The loaded columns that its table lacked. */
  newFields: Field[];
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

/** A hold, if the two models were asked for different things. */
async function requireSameLabel(
  { gate, champion }: Match,
  challenger: ModelUnderTest,
  rival: ModelUnderTest,
  { summary }: Memory,
): Promise<Verdict | undefined> {
  const challengers = await challenger.predictions();
  const champions = await rival.predictions();
  if (challengers instanceof UndefinedMetric || champions instanceof UndefinedMetric) return undefined;
  if (labelsDiffer(challengers.outcomes, champions.outcomes))
    return blocked(`version ${champion.version} predicts another label`);
  if (areRespelled(champions.outcomes, summary?.confusion?.classes))
    return blocked(`version ${champion.version} predicts another label, or the same one spelled otherwise`);
  // By time the test rows are one period, whose predictions follow its season.
  if (!challenger.timeline) await gate.onChampionPredictions(champion, champions.outcomes);
  return undefined;
}

async function compareOn(match: Match, rows: SharedRows, rival: Rival): Promise<Result> {
  const { gate, champion, metric } = match;
  const { scope, input, settings } = gate;
  const who = `version ${champion.version}`;
  const all = match.challenger;
  const challenger = rows.unseen.length === (await all.data.count()) ? all : all.on(takeRows(all.data, rows.unseen));
  // The refit is the one to beat where the challenger's tested model has had all its rows. Elsewhere it has seen the test.
  const opponent = rows.areAllNew && !planOrNone(scope.config)?.gap ? rival.live : rival.tested;
  const otherLabel = await requireSameLabel(match, challenger, opponent, rival.memory);
  if (otherLabel) return { againstChampion: otherLabel };
  const metrics = {
    challenger: await challenger.scalars(),
    champion: await opponent.scalars(),
    baseline: await challenger.baseline(),
  };
  const challengers = await challenger.score(metric);
  const champions = await opponent.score(metric);
  if (challengers instanceof UndefinedMetric)
    return { againstChampion: { ...held(`its ${metric.name} is undefined, as ${challengers.reason}`), metrics } };
  if (champions instanceof UndefinedMetric)
    return { againstChampion: { ...blocked(`${who}'s ${metric.name} is undefined, as ${champions.reason}`), metrics } };

  const ids = await clusterIds(challenger.data, planOrNone(scope.config));
  const result = await contest(metric, challengers, champions, ids);
  const followsTime = challenger.timeline !== undefined && input.isRefitted === true;
  // Without a recipe, a new column makes another model of the same config.
  const usage = await readUsage(scope.store, input.usage);
  const readsNewColumn = usage?.reads.some((name) => findField(rival.newFields, name));
  const claim = await claimOf(gate, champion, { isFresher: rows.isFresher, goesOn: followsTime && !readsNewColumn });
  const verdict = judgeAgainstChampion(result, champion.version, settings, claim);
  const comparison = { ...verdict, champion: result, metrics, leftOut: input.test.rows - rows.unseen.length };
  gate.onChampionScore(champion, result);
  // Rows that the champion has seen can only flatter it, so a win stands even then.
  if (!verdict.passed && mayHaveSeen(match, rows, result)) {
    const because = `the rows that ${who} trained on cannot be told in this data. Name the columns that identify a row in evaluation.idColumns, and promote a version that has them`;
    return { againstChampion: held(because, 'blocked') };
  }
  if (!verdict.passed) return { againstChampion: comparison };

  const details = await detailsOfWin(gate, metric, { ...rival, challenger, championReads: rival.reads }, rows);
  const win: Win = { metric, value: result.challenger, label: rival.memory.label, ...details };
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
    const tables = await transformAs(gate, transforming, stored);
    const rows = await shareRows(gate, challenger.data, tables, {
      trained,
      label: memory.label,
      lastTime: champion.lineage?.lastTime,
    });
    const { recipe, session } = scope;
    const judging = { recipe, session, config: weighingAs(scope.config, challenger.model) };
    if (rows.unseen.length >= settings.minRows) {
      const live = new ModelUnderTest(judging, model, rows.theirs, challenger.timeline);
      const tested = champion.objects.tested ? live.of(await openModel(predicting, champion.objects.tested)) : live;
      const newFields = (await given.schema()).filter(({ name }) => !findField(learned, name));
      return await compareOn(match, rows, { tested, live, memory, reads, newFields });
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

// The gate for forecasts. A forecast has learned from all its rows, so it is judged by what it did from earlier origins.
import { isDeepStrictEqual } from 'node:util';
import { BraiseError } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { formatCount, plural } from '../../base/text.js';
import type { Win } from '../../checks/gate-facts.js';
import { setting } from '../../config/settings.js';
import { foldName } from '../../data/field.js';
import { lossToNaive } from './notes.js';
import { pastOf, transformedBy } from './past-rows.js';
import type { BacktestRecord } from './record.js';
import { forecasterAt } from './stored-model.js';
import { forecastMetric } from './task.js';
import { outcomeAfter, type KnownAt } from '../../ml/forecasting/backtest.js';
import type { Judged } from '../../ml/forecasting/bands.js';
import { describePeriod, periodShift, timeAt } from '../../ml/forecasting/calendar.js';
import type { ForecastModel } from '../../ml/forecasting/forecast-model.js';
import { withFreaksMarked } from '../../ml/forecasting/freaks.js';
import { lastPeriod, type Panel } from '../../ml/forecasting/series.js';
import { trainForecast } from '../../ml/forecasting/training.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { measureGain, type ModelScore } from '../../evaluation/bootstrap.js';
import { blocked, held, type Gate } from '../../gate/scope.js';
import { claimOf } from '../../gate/claim.js';
import type { Contests } from '../../gate/compare.js';
import { judgeAgainstChampion, type Claim, type Contest, type Verdict } from '../../gate/verdict.js';

/** With this many series, each is resampled whole. With fewer, each of its origins is. */
const ENOUGH_SERIES = 10;

/** One value that came true, and both models' errors on it. */
interface PairedError {
  cluster: string;
  actual: number;
  scale: number;
  errors: [challenger: number, champion: number];
}

function subjectOf({ params: { labelCol, seriesCols, horizon } }: ForecastModel): unknown {
  return [[labelCol, ...seriesCols].map(foldName), horizon];
}

/** A model, and the new rows as its own transformer shapes them. */
interface Side {
  model: ForecastModel;
  panel: Panel;
  knownAt: KnownAt;
}

/** The challenger's forecasts from origins at or after `since`. Less than a horizon on, that takes training it again up to there. */
async function unseenBy(
  { scope, input }: Gate,
  panel: Panel,
  { judged }: BacktestRecord,
  since: number,
): Promise<Judged[]> {
  const later = judged.filter(({ origin }) => origin >= since);
  if (later.length > 0 || since >= lastPeriod(panel)) return later;
  const { session, config } = scope;
  const knownAt = await pastOf(scope, panel, input.loaded);
  const known = await knownAt(since);
  const { past, outcome } = outcomeAfter(panel, since, known);
  if (past.series.length === 0) return [];
  const origins = setting(config, 'forecast.origins');
  const { model } = await trainForecast(withFreaksMarked(known), session, origins, knownAt);
  return [{ ...outcome, ...(await model.predict(past, session.signal)) }];
}

async function championsSide({ scope, input }: Gate, version: ModelVersion, model: ForecastModel): Promise<Side> {
  const asTrained = await scope.as(version, 'transformerCode');
  const panel = await model.read(await transformedBy(asTrained, await asTrained.open(input.loaded)));
  return { model, panel, knownAt: await pastOf(asTrained, panel, input.loaded) };
}

/** Undefined where the two models' tables disagree on what came true. */
async function pairErrors(
  gate: Gate,
  panel: Panel,
  unseen: Judged[],
  rival: Side & { shift: number },
): Promise<PairedError[] | undefined> {
  const { horizon } = panel.task;
  const paired: PairedError[] = [];
  for (const backtest of unseen) {
    const origin = backtest.origin - rival.shift;
    const { past, outcome } = outcomeAfter(rival.panel, origin, await rival.knownAt(origin));
    const { forecasts } = await rival.model.predict(past, gate.scope.session.signal);
    const places = new Map(past.series.map(({ key }, i) => [JSON.stringify(key), i]));
    for (const [i, series] of backtest.series.entries()) {
      const place = places.get(JSON.stringify(panel.series[series].key));
      for (let step = 0; place !== undefined && step < horizon; step++) {
        const at = i * horizon + step;
        const rivalAt = place * horizon + step;
        const actual = backtest.actuals[at];
        if (Number.isNaN(actual + outcome.actuals[rivalAt])) continue;
        if (Math.abs(actual - outcome.actuals[rivalAt]) > 1e-9 * Math.abs(actual)) return undefined;
        const cluster = panel.series.length >= ENOUGH_SERIES ? `${series}` : `${series} ${backtest.origin}`;
        paired.push({
          cluster,
          actual,
          scale: backtest.maseScales[i],
          errors: [backtest.forecasts[at] - actual, forecasts[rivalAt] - actual],
        });
      }
    }
  }
  return paired;
}

async function contestOf(paired: PairedError[], metric: string): Promise<Contest> {
  const [challenger, rival] = [0, 1].map((side): ModelScore => {
    const on = (rows: Iterable<number>): number => {
      let above = 0;
      let below = 0;
      for (const row of rows) {
        const { errors, scale, actual } = paired[row];
        above += Math.abs(errors[side]) / (metric === 'MASE' ? scale : 1);
        below += metric === 'MASE' ? 1 : Math.abs(actual);
      }
      return above / below;
    };
    return { value: on(paired.keys()), entries: paired.length, on };
  });
  const clusters = groupBy(paired.keys(), (row) => paired[row].cluster);
  const gain = await measureGain(challenger, rival, false, [...clusters.values()]);
  return { metric, rows: paired.length, challenger: challenger.value, rival: rival.value, gain };
}

function judgeAgainstNaive({ assessment }: BacktestRecord): Verdict | undefined {
  if (assessment.origins.length === 0) return held('its history is too short to backtest');
  const loss = lossToNaive(assessment);
  return loss ? held(`it ${loss}`) : undefined;
}

/** The contest on the values that came after the champion's last period, or else why there can be none. */
async function contestWith(
  gate: Gate,
  champion: ModelVersion,
  { model, rival, panel, record }: { model: ForecastModel; rival: ForecastModel; panel: Panel; record: BacktestRecord },
  { metric, claim }: { metric: string; claim: Claim },
): Promise<Contest | Verdict> {
  const who = `version ${champion.version}`;
  const { end, calendar } = rival.params;
  const shift = periodShift(calendar, model.params.calendar, end);
  if (Number.isNaN(shift) || !isDeepStrictEqual(subjectOf(model), subjectOf(rival)))
    return blocked(`${who} does not forecast the same label, series, periods and horizon`);
  let side: Side;
  try {
    side = await championsSide(gate, champion, rival);
  } catch (error) {
    const cause = gate.explainFailure(error);
    if (cause === undefined) throw error;
    return blocked(`${who} cannot read the new rows (${cause})`);
  }
  const unseen = await unseenBy(gate, panel, record, end + shift);
  const all = await pairErrors(gate, panel, unseen, { ...side, shift });
  if (!all) return blocked(`the transformer of ${who} gives the label other values`);
  const paired = all.filter(({ scale }) => metric !== 'MASE' || scale > 0);
  // The same recipe with newer values needs no proof that it is better. One series would take years to give that.
  const minRows = claim.isContinuation && !gate.settings.policy ? 1 : gate.settings.minRows;
  if (paired.length < minRows) {
    const since = `${describePeriod(calendar, end)}, the last period that ${who} has seen`;
    return held(
      `it has only ${plural(paired.length, 'value')} after ${since}, and the gate needs ${formatCount(minRows)}`,
    );
  }
  const contest = await contestOf(paired, metric);
  if (!Number.isFinite(contest.challenger)) return held(`its ${metric} is undefined, as all the new values are zero`);
  return contest;
}

export async function compareForecasts(gate: Gate, champion: ModelVersion | undefined): Promise<Contests | Verdict> {
  const { scope, input, settings } = gate;
  if (!input.forecast) throw new BraiseError('The run did not train a forecast, but its recipe is one now. Retrain.');
  const metric = forecastMetric(settings.metric);
  const record = await scope.store.getValue<BacktestRecord>(input.forecast.backtest);
  if (!champion) return { metric, againstBaseline: settings.baseline ? judgeAgainstNaive(record) : undefined };

  const model = await forecasterAt(scope.store, input.model);
  const panel = await scope.store.getValue<Panel>(input.forecast.panel);
  const rival = await forecasterAt(scope.store, champion.objects.model);
  const endOf = ({ params }: ForecastModel): number => timeAt(params.calendar, params.end);
  const claim = await claimOf(gate, champion, { isFresher: endOf(model) > endOf(rival), goesOn: true });
  const contest = await contestWith(gate, champion, { model, rival, panel, record }, { metric, claim });
  if ('passed' in contest) return contest;
  gate.onChampionScore(champion, contest);
  const againstChampion = { champion: contest, ...judgeAgainstChampion(contest, champion.version, settings, claim) };
  if (!againstChampion.passed) return { metric, againstChampion };
  // A forecast has learned from all rows already, is tested on new values alone, and reads only the columns that it was told to.
  const win: Win = {
    metric: { name: metric, higherIsBetter: false },
    value: contest.challenger,
    label: model.params.labelCol,
  };
  return { metric, againstChampion, win };
}

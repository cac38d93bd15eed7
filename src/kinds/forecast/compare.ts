// The gate for forecasts. A forecast has learned from all its rows, so it is judged by what it did from earlier origins.
import { isDeepStrictEqual } from 'node:util';
import { BraiseError } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { formatCount, plural } from '../../base/text.js';
import { setting } from '../../config/settings.js';
import { foldName } from '../../data/field.js';
import { lossToNaive } from './notes.js';
import type { BacktestRecord } from './record.js';
import { outcomeAfter } from '../../ml/forecasting/backtest.js';
import type { Judged } from '../../ml/forecasting/bands.js';
import { describePeriod, periodShift } from '../../ml/forecasting/calendar.js';
import { forecasterOf, type ForecastModel } from '../../ml/forecasting/forecast-model.js';
import { panelAt, type Panel } from '../../ml/forecasting/series.js';
import { trainForecast } from '../../ml/forecasting/training.js';
import { loadStages } from '../../ml/persistence.js';
import { expectDataFrame } from '../../ml/trained-model.js';
import type { SavedModel } from '../../model/saved-model.js';
import { componentFor } from '../../recipe/recipe.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { measureGain, type ModelScore } from '../../evaluation/bootstrap.js';
import { blocked, held, type Gate } from '../../gate/scope.js';
import type { RetrainSettings } from '../../gate/settings.js';
import { judgeAgainstChampion, type Comparison, type Contest, type Verdict } from '../../gate/verdict.js';

/** With this many series, each is resampled whole. With fewer, each of its origins is. */
const ENOUGH_SERIES = 10;

/** One value that came true, and both models' errors on it. */
interface Duel {
  cluster: string;
  actual: number;
  scale: number;
  errors: [challenger: number, champion: number];
}

async function forecasterAt({ scope }: Gate, model: string): Promise<ForecastModel | undefined> {
  const { pipeline = [] } = await scope.store.getValue<SavedModel>(model);
  return forecasterOf(loadStages(pipeline.filter(({ custom }) => !custom)));
}

function subjectOf({ params: { labelCol, seriesCols, horizon } }: ForecastModel): unknown {
  return [[labelCol, ...seriesCols].map(foldName), horizon];
}

/** The challenger's forecasts from origins at or after `since`. Less than a horizon on, that takes training it again up to there. */
async function unseenBy(gate: Gate, panel: Panel, { judged }: BacktestRecord, since: number): Promise<Judged[]> {
  const later = judged.filter(({ origin }) => origin >= since);
  if (later.length > 0) return later;
  const { past, outcome } = outcomeAfter(panel, since);
  if (past.series.length === 0) return [];
  const { session, config } = gate.scope;
  const { model } = await trainForecast(panelAt(panel, since), session, setting(config, 'forecast.origins'));
  return [{ ...outcome, forecasts: await model.predict(past, session.signal) }];
}

/** The new rows, as the champion's own transformer shapes them. */
async function championsPanel({ scope, input }: Gate, version: ModelVersion, model: ForecastModel): Promise<Panel> {
  const own = await scope.as(version, 'transformerCode');
  const loaded = await own.open(input.loaded);
  const transformer = componentFor(own.recipe, 'transformer', 'train');
  return model.read(
    transformer ? expectDataFrame(await transformer.transform(own.config, loaded), 'transform') : loaded,
  );
}

/** Undefined where the two models' tables disagree on what came true. */
async function duelsOf(
  gate: Gate,
  panel: Panel,
  unseen: Judged[],
  rival: { model: ForecastModel; panel: Panel; shift: number },
): Promise<Duel[] | undefined> {
  const { horizon } = panel.task;
  const duels: Duel[] = [];
  for (const own of unseen) {
    const { past, outcome } = outcomeAfter(rival.panel, own.origin - rival.shift);
    const forecasts = await rival.model.predict(past, gate.scope.session.signal);
    const places = new Map(past.series.map(({ key }, i) => [JSON.stringify(key), i]));
    for (const [i, series] of own.series.entries()) {
      const place = places.get(JSON.stringify(panel.series[series].key));
      for (let step = 0; place !== undefined && step < horizon; step++) {
        const [at, rivalAt] = [i * horizon + step, place * horizon + step];
        const actual = own.actuals[at];
        if (Number.isNaN(actual + outcome.actuals[rivalAt])) continue;
        if (Math.abs(actual - outcome.actuals[rivalAt]) > 1e-9 * Math.abs(actual)) return undefined;
        const cluster = panel.series.length >= ENOUGH_SERIES ? `${series}` : `${series} ${own.origin}`;
        duels.push({
          cluster,
          actual,
          scale: own.maseScales[i],
          errors: [own.forecasts[at] - actual, forecasts[rivalAt] - actual],
        });
      }
    }
  }
  return duels;
}

async function contestOf(duels: Duel[], metric: string): Promise<Contest> {
  const [challenger, rival] = [0, 1].map((side): ModelScore => {
    const on = (rows: Iterable<number>): number => {
      let above = 0;
      let below = 0;
      for (const row of rows) {
        const { errors, scale, actual } = duels[row];
        above += Math.abs(errors[side]) / (metric === 'MASE' ? scale : 1);
        below += metric === 'MASE' ? 1 : Math.abs(actual);
      }
      return above / below;
    };
    return { value: on(duels.keys()), entries: duels.length, on };
  });
  const clusters = groupBy(duels.keys(), (row) => duels[row].cluster);
  const gain = await measureGain(challenger, rival, false, [...clusters.values()]);
  return { metric, rows: duels.length, challenger: challenger.value, rival: rival.value, gain };
}

function judgeFirst({ assessment }: BacktestRecord, { baseline }: RetrainSettings): Verdict {
  if (baseline && assessment.origins.length === 0) return held('its history is too short to backtest');
  const loss = baseline && lossToNaive(assessment);
  return loss ? held(`it ${loss}`) : { passed: true, because: 'it is the first model' };
}

/** Undefined where neither model is a forecast. */
export async function compareForecasts(
  gate: Gate,
  champion: ModelVersion | undefined,
  settings: RetrainSettings,
): Promise<Comparison | undefined> {
  const { scope, input } = gate;
  if (!input.forecast)
    return champion?.objects.backtest ? blocked(`version ${champion.version} is a forecast, and it is not`) : undefined;
  const metric = (settings.metric ?? 'MASE').toUpperCase();
  if (!['MASE', 'WAPE'].includes(metric))
    throw new BraiseError(`"retrain.metric" is "${settings.metric}". For a forecast, choose MASE or WAPE.`);
  const record = await scope.store.getValue<BacktestRecord>(input.forecast.backtest);
  if (!champion) return { metric, ...judgeFirst(record, settings) };

  const who = `version ${champion.version}`;
  const [own, model] = [(await forecasterAt(gate, input.model))!, await forecasterAt(gate, champion.objects.model)];
  const shift = model ? periodShift(model.params.calendar, own.params.calendar, model.params.end) : NaN;
  if (!model || Number.isNaN(shift) || !isDeepStrictEqual(subjectOf(own), subjectOf(model)))
    return blocked(`${who} does not forecast the same label, series, periods and horizon`);
  const panel = await scope.store.getValue<Panel>(input.forecast.panel);
  const { end, calendar } = model.params;
  let rival;
  try {
    rival = { model, shift, panel: await championsPanel(gate, champion, model) };
  } catch (error) {
    const cause = gate.explainFailure(error);
    if (cause === undefined) throw error;
    return blocked(`${who} cannot read the new rows (${cause})`);
  }
  const all = await duelsOf(gate, panel, await unseenBy(gate, panel, record, end + shift), rival);
  if (!all) return blocked(`the transformer of ${who} gives the label other values`);
  const duels = all.filter(({ scale }) => metric !== 'MASE' || scale > 0);
  if (duels.length < settings.minRows) {
    const since = `${describePeriod(calendar, end)}, the last period that ${who} has seen`;
    return held(
      `it has only ${plural(duels.length, 'value')} after ${since}, and the gate needs ${formatCount(settings.minRows)}`,
    );
  }
  const contest = await contestOf(duels, metric);
  if (!Number.isFinite(contest.challenger)) return held(`its ${metric} is undefined, as all the new values are zero`);
  return { metric, champion: contest, ...judgeAgainstChampion(contest, champion.version, settings) };
}

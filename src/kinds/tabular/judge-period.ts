import { isoOf, rowsWithin } from '../../backtest/calendar.js';
import { transformed, type PeriodFacts, type PeriodJudge, type Snapshot } from '../../backtest/period.js';
import { DAY_MS } from '../../base/durations.js';
import { planOrNone } from '../../config/resampling.js';
import type { DataFrame, Timeline } from '../../data/dataframe.js';
import { findField, kindOf } from '../../data/field.js';
import { UndefinedMetric } from '../../evaluation/metric.js';
import { timelineOf } from '../../evaluation/naive-forecast.js';
import { ModelUnderTest } from '../../gate/model-under-test.js';
import { scoreByGateMetric } from '../../gate/on-test-rows.js';
import { retrainSettings } from '../../gate/settings.js';
import { scoreBeside } from '../../model/name-clashes.js';
import { inputsOf, openModel, type StoredScope } from '../../model/open-model.js';
import { labelledRows } from '../../model/training-rows.js';

interface PeriodRows {
  scope: StoredScope;
  rows: DataFrame;
  timeline?: Timeline;
}

/** A transformer may need history for its lags, so the period is picked from what it makes, if that has dates. */
async function rowsOf(snapshot: Snapshot, { period, column }: PeriodFacts, label?: string): Promise<PeriodRows> {
  const { scope, loaded } = snapshot;
  const plan = planOrNone(scope.config);
  const all = await transformed(snapshot);
  const fields = await all.schema();
  const dated = [plan?.by === 'time' ? plan.column : column, column]
    .map((name) => findField(fields, name))
    .find((field) => field && kindOf(field) === 'time');
  const within = dated
    ? rowsWithin(all, dated.name, period)
    : await transformed({ scope, loaded: rowsWithin(loaded, column, period) });
  const rows = await labelledRows(within, label);
  return { scope, rows, timeline: await timelineOf(plan, all, rows) };
}

/** A label that a transformer makes of what came next is whole only later, and within a gap of the history's end not at all. */
async function rowsToJudge(facts: PeriodFacts, label = ''): Promise<PeriodRows> {
  const { atItsEnd, inHindsight, period } = facts;
  const plan = planOrNone(atItsEnd.scope.config);
  const loaded = await atItsEnd.loaded.schema();
  const looksAhead = plan?.by === 'time' && (plan.gap !== undefined || !findField(loaded, plan.column));
  if (looksAhead && !findField(loaded, label)) {
    const known = inHindsight.scope.session.now.getTime() + DAY_MS - (plan.gap ?? 0);
    const to = isoOf(Math.min(Date.parse(period.to), known + 1));
    return rowsOf(inHindsight, { ...facts, period: { ...period, to } }, label);
  }
  const soon = await rowsOf(atItsEnd, facts, label);
  return (await soon.rows.count()) > 0 ? soon : rowsOf(inHindsight, facts, label);
}

export function judgeOnRows({ scope, rows, timeline }: PeriodRows, facts: PeriodFacts): PeriodJudge {
  return async ({ objects }) => {
    const count = await rows.count();
    if (count === 0) return undefined;
    const model = await openModel(scope, objects.model);
    const underTest = new ModelUnderTest(scope, model, rows, timeline);
    const settings = { ...retrainSettings(scope.config), ...(facts.metric && { metric: facts.metric }) };
    const { metric, score } = await scoreByGateMetric({ scope, settings }, underTest);
    return {
      metric: metric.name,
      value: score instanceof UndefinedMetric ? null : score.value,
      rows: count,
      predictions: async () => scoreBeside(model, await inputsOf(scope, objects.model), rows, () => undefined),
    };
  };
}

export async function periodJudge(facts: PeriodFacts, label?: string): Promise<PeriodJudge> {
  return judgeOnRows(await rowsToJudge(facts, label), facts);
}

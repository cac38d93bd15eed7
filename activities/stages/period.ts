import { rowsBefore } from '../../src/backtest/calendar.js';
import type { PeriodScore, Snapshot } from '../../src/backtest/period.js';
import { BACKTEST_RESULTS_KEY } from '../../src/config/keys.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField } from '../../src/data/field.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { memoryOf } from '../../src/model/memory.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import type { StageBody } from '../stage-body.js';

async function withVersion(predictions: DataFrame, version: number): Promise<DataFrame> {
  const fields = await predictions.schema();
  let name = 'model_version';
  while (findField(fields, name)) name += '_';
  return predictions.withColumn(name, String(version));
}

/** Has the live model predict one period of a backtest, and likewise the newest challenger and the first live model. */
export const period: StageBody<'period'> = async (context, { table, period: dates, metric: earlier }) => {
  const { store, config, job } = context;
  const { name } = job.run;
  const registry = new Registry(store);
  const newest = await registry.newest(name);
  if (!newest) return { rows: 0, judged: { rows: 0, promised: null, live: null, always: null, first: null } };
  const live = await registry.live(name);
  const firstPromotion = (await registry.history(name)).find(({ action }) => action === 'promote');
  const first = firstPromotion && (await registry.read(name, firstPromotion.version));

  const snapshot = async (now: string, before?: string): Promise<Snapshot> => {
    const scope = await context.asOf(now).as(newest, 'modelCode');
    const all = await scope.open(table.loaded);
    return { scope, loaded: before ? rowsBefore(all, table.column, Date.parse(before)) : all };
  };
  const facts = {
    period: dates,
    column: table.column,
    metric: earlier,
    atItsEnd: await snapshot(dates.to, dates.to),
    inHindsight: await snapshot(table.end),
  };
  const judge = await kindOfVersion(newest).periodJudge(facts, (await memoryOf(store, config, newest)).label);
  const scores = new Map<number, PeriodScore | undefined>();
  for (const version of [newest, live, first])
    if (version && !scores.has(version.version)) scores.set(version.version, await judge(version));
  const scoreOf = (version?: ModelVersion): PeriodScore | undefined => version && scores.get(version.version);

  const { metric, rows = 0 } = scoreOf(newest) ?? {};
  const predictions = config.get(BACKTEST_RESULTS_KEY) ? await scoreOf(live)?.predictions() : undefined;
  return {
    rows,
    metric,
    judged: {
      rows,
      promised: live?.metrics[metric ?? ''] ?? null,
      live: scoreOf(live)?.value ?? null,
      always: scoreOf(newest)?.value ?? null,
      first: scoreOf(first)?.value ?? null,
    },
    predictions: live && predictions && (await context.checkpoint(await withVersion(predictions, live.version))),
  };
};

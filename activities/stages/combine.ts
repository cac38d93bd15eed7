import { rewritesLabel } from '../../src/monitor/test-rows.js';
import { shorten } from '../../src/base/text.js';
import type { StageInput } from '../../src/contracts/stages.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { backtestNotes, columnNotes, lossToNaive, panelNotes } from '../../src/kinds/forecast/notes.js';
import { outlooksOf, type BacktestRecord } from '../../src/kinds/forecast/record.js';
import type { Assessment } from '../../src/ml/forecasting/assessment.js';
import { backtestAt, type Backtest } from '../../src/ml/forecasting/backtest.js';
import { fitTrees, type GlobalTrees } from '../../src/ml/forecasting/global-trees.js';
import { setAsideNotes } from '../../src/ml/forecasting/history-warnings.js';
import { timeColumns, type Panel } from '../../src/ml/forecasting/series.js';
import { finishForecast } from '../../src/ml/forecasting/training.js';
import { saveStages } from '../../src/ml/persistence.js';
import { PipelineModel } from '../../src/ml/pipeline.js';
import type { SavedModel } from '../../src/model/saved-model.js';
import { NO_TRAINING_ROWS } from '../../src/model/training-rows.js';
import type { Usage } from '../../src/model/usage.js';
import { summariseForecast } from '../../src/kinds/forecast/summary.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

function metricsOf({ model, naive }: Assessment): Metric[] {
  return (['MASE', 'WAPE', 'BIAS'] as const).map((name) => ({
    name,
    value: model[name],
    valueType: 'double',
    baseline: naive[name],
  }));
}

function leaderboardOf({ methods, model }: Assessment) {
  if (model.MASE === null) return undefined;
  const entries = methods.flatMap(({ name, accuracy: { MASE }, weight }) =>
    MASE === null ? [] : { name, error: MASE, weight },
  );
  const combination = { name: 'combination', error: model.MASE, weight: 0 };
  return {
    metric: 'MASE',
    candidates: entries.length,
    entries: [...entries.sort((a, b) => a.error - b.error), combination],
  };
}

/** A run that began under format 2 has results that lack some of the methods. Those are made again. */
async function resultsOf({ store, session }: StageContext, panel: Panel, input: StageInput<'combine'>) {
  const backtests: Backtest[] = [];
  for (const ref of input.backtests) {
    const stored = await store.getValue<Backtest[] | { origin: number }>(ref);
    backtests.push(...(Array.isArray(stored) ? stored : await backtestAt(panel, { period: stored.origin }, session)));
  }
  const { trees } = await store.getValue<{ trees?: GlobalTrees }>(input.trees);
  return { backtests, trees: trees && !trees.linear ? await fitTrees(panel, session) : trees };
}

/** Weighs the methods by their backtests, and makes the model. */
export const combine: StageBody<'combine'> = (context, input) =>
  context.cached([], async () => {
    const { store, session } = context;
    const panel = await store.getValue<Panel>(input.panel);
    const { backtests, trees } = await resultsOf(context, panel, input);
    const { model, ...found } = finishForecast(panel, backtests, trees);
    const { assessment } = found;
    const isTested = found.judged.some(({ actuals }) => actuals.some(Number.isFinite));
    for (const message of setAsideNotes(panel)) context.warn(message);
    const loss = lossToNaive(assessment);
    if (loss) context.warn(`The model ${loss}.`);
    if (!isTested)
      context.warn(
        'The history is too short to backtest, or has no values after its origins, so the model has no metrics or intervals. Give more, or a shorter --horizon.',
      );

    const notes = [...panelNotes(panel), ...columnNotes(panel, trees), ...backtestNotes(assessment)].map((note) =>
      shorten(note, 600),
    );
    const tables = { loaded: await context.open(input.loaded), data: await context.open(input.data) };
    const { labelCol, wideCols } = panel.task;
    const keys = [...model.keyColumns, ...timeColumns(panel.task)];
    const isRewritten =
      input.loaded.ref !== input.data.ref && (wideCols !== undefined || (await rewritesLabel(tables, labelCol, keys)));
    const inputs = await tables.data.schema();
    const saved: SavedModel = { inputs, features: [], pipeline: saveStages(new PipelineModel([model])), notes };
    const record: BacktestRecord = { ...found, outlooks: await outlooksOf(model, panel, assessment, session.signal) };
    const usage: Usage = { reads: model.columnsRead, label: labelCol, blanks: [], leaks: [], twins: 0 };
    return {
      objects: {
        model: await store.putValue(saved, 'the model'),
        evaluation: await store.putValue(isTested ? metricsOf(assessment) : [], 'the metrics'),
        backtest: await store.putValue(record, 'the backtest'),
        summary: await store.putValue(summariseForecast(panel, found.judged, isRewritten), 'the summary'),
        usage: await store.putValue(usage, 'the usage'),
        // The gate knows what a forecast has seen by its last period.
        trainingKeys: await store.putValue(NO_TRAINING_ROWS, 'the training rows'),
      },
      notes,
      ...(isTested && {
        metrics: assessment.model,
        baseline: assessment.naive,
        leaderboard: leaderboardOf(assessment),
      }),
      rows: input.data.rows,
    };
  });

import { rewritesLabel } from '../../src/monitor/test-rows.js';
import { shorten } from '../../src/base/text.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { backtestNotes, columnNotes, lossToNaive, panelNotes } from '../../src/kinds/forecast/notes.js';
import { outlooksOf, type BacktestRecord } from '../../src/kinds/forecast/record.js';
import type { Assessment } from '../../src/ml/forecasting/assessment.js';
import type { Backtest } from '../../src/ml/forecasting/backtest.js';
import type { GlobalTrees } from '../../src/ml/forecasting/global-trees.js';
import type { Panel } from '../../src/ml/forecasting/series.js';
import { finishForecast } from '../../src/ml/forecasting/training.js';
import { saveStages } from '../../src/ml/persistence.js';
import { PipelineModel } from '../../src/ml/pipeline.js';
import type { SavedModel } from '../../src/model/saved-model.js';
import { NO_TRAINING_ROWS } from '../../src/model/training-rows.js';
import type { Usage } from '../../src/model/usage.js';
import { summariseForecast } from '../../src/kinds/forecast/summary.js';
import type { StageBody } from '../stage-body.js';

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

/** Weighs the methods by their backtests, and makes the model. */
export const combine: StageBody<'combine'> = (context, input) =>
  context.cached([], async () => {
    const { store, session } = context;
    const panel = await store.getValue<Panel>(input.panel);
    const backtests = await Promise.all(input.backtests.map((ref) => store.getValue<Backtest>(ref)));
    const { trees } = await store.getValue<{ trees?: GlobalTrees }>(input.trees);
    const { model, ...found } = finishForecast(panel, backtests, trees);
    const { assessment } = found;
    const isTested = backtests.length > 0;
    const loss = lossToNaive(assessment);
    if (loss) context.warn(`The model ${loss}.`);
    if (!isTested)
      context.warn(
        'The history is too short to backtest, so the model has no metrics or intervals. Give more, or a shorter --horizon.',
      );

    const notes = [...panelNotes(panel), ...columnNotes(panel, trees), ...backtestNotes(assessment)].map((note) =>
      shorten(note, 600),
    );
    const tables = { loaded: await context.open(input.loaded), data: await context.open(input.data) };
    const { labelCol, seriesCols, timeCol } = panel.task;
    const isRewritten =
      input.loaded.ref !== input.data.ref && (await rewritesLabel(tables, labelCol, [...seriesCols, timeCol]));
    const inputs = await tables.data.schema();
    const saved: SavedModel = { inputs, features: [], pipeline: saveStages(new PipelineModel([model])), notes };
    const record: BacktestRecord = { ...found, outlooks: await outlooksOf(model, panel, found, session.signal) };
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

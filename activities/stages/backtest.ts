import { backtestAt } from '../../src/ml/forecasting/backtest.js';
import { fitTrees } from '../../src/ml/forecasting/global-trees.js';
import type { Panel } from '../../src/ml/forecasting/series.js';
import type { StageBody } from '../stage-body.js';

/** Forecasts from one origin, or without one fits the trees that the model keeps. */
export const backtest: StageBody<'backtest'> = (context, { panel: ref, origin }) =>
  context.cached([], async () => {
    const { store, session } = context;
    const panel = await store.getValue<Panel>(ref);
    const result =
      origin === undefined ? { trees: await fitTrees(panel, session) } : await backtestAt(panel, origin, session);
    return { result: await store.putValue(result, 'the backtest') };
  });

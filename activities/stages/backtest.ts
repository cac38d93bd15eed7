import { pastOf } from '../../src/kinds/forecast/past-rows.js';
import { backtestAt } from '../../src/ml/forecasting/backtest.js';
import { withoutFreaks } from '../../src/ml/forecasting/freaks.js';
import { fitTrees } from '../../src/ml/forecasting/global-trees.js';
import type { Panel } from '../../src/ml/forecasting/series.js';
import type { StageBody } from '../stage-body.js';

/** Forecasts from one origin and its extras, or without one fits the trees that the model keeps. */
export const backtest: StageBody<'backtest'> = (context, { panel: ref, origin, extras, loaded }) =>
  context.cached([loaded && context.code], async () => {
    const { store, session } = context;
    const panel = await store.getValue<Panel>(ref);
    const result =
      origin === undefined
        ? { trees: await fitTrees(withoutFreaks(panel), session) }
        : await backtestAt(
            panel,
            { period: origin, extras },
            session,
            loaded && (await pastOf(context, panel, loaded)),
          );
    return { result: await store.putValue(result, 'the backtest') };
  });

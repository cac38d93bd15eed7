import type { ForecastWork, StageOutput } from '../src/contracts/stages.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';

/** backtest × origins, beside the fit on all rows → combine */
export async function fitForecast(
  run: Run,
  tables: Record<'loaded' | 'data', Checkpoint>,
  { panel, origins }: ForecastWork,
): Promise<StageOutput<'combine'>['objects'] & { modelCode: Ref }> {
  const loaded = tables.loaded.ref === tables.data.ref ? undefined : tables.loaded;
  const { results, report } = await fanOut(run, 'backtest', [
    { summary: 'Fit the trees on all rows', input: { panel } },
    ...origins.map(({ period, extras, time }) => ({
      summary: `Backtest from ${time}`,
      input: { panel, origin: period, extras, loaded },
    })),
  ]);
  run.report(report);
  const [trees, ...backtests] = results.map(({ result }) => result);
  const { objects, code, notes, metrics, baseline, leaderboard } = await run.stage('combine', 'Combine the methods', {
    ...tables,
    panel,
    trees,
    backtests,
  });
  run.note({ notes, metrics, baseline, leaderboard });
  return { ...objects, modelCode: code };
}

import { BraiseError } from '../../base/errors.js';
import { DataFrame } from '../../data/dataframe.js';
import { appendFields, findField, requireFields, type Field } from '../../data/field.js';
import { planOf } from '../../data/plan.js';
import type { Learner, LearnerTraits } from '../learner.js';
import { tell } from '../messages.js';
import { Model } from '../stage.js';
import {
  boundsOf,
  evenBounds,
  expectedErrors,
  type Bands,
  type Bounds,
  type Estimate,
  type EvenBands,
} from './bands.js';
import type { Calendar } from './calendar.js';
import { cluesOf } from './clues.js';
import { tableOf, type Block } from './forecast-table.js';
import { withoutFreaks } from './freaks.js';
import type { GlobalTrees } from './global-trees.js';
import { checkHistory } from './history-warnings.js';
import { SERIES_COLUMN } from './history/side-by-side.js';
import { forecastByMethod } from './methods.js';
import { readPanel } from './read-panel.js';
import { endOf, floorOf, isSparse, timeColumns, type ForecastTask, type Panel } from './series.js';
import { levelsOf, totalsAt, type Level } from './totals.js';
import { combine, type Weights } from './weights.js';

const SUMMED_OVER = { name: 'summed_over', type: 'VARCHAR' };

export interface FittedForecast extends ForecastTask, Weights {
  predictionCol: string;
  calendar: Calendar;
  /** The last period that it learned from. */
  end: number;
  trees?: GlobalTrees;
  bands?: Bands | EvenBands;
  levels?: Level[];
  /** The fraction of the values that the bounds are to hold. Scoring sets it, and it is never saved. */
  interval?: number;
}

/** Takes history, and gives the coming periods of each series. All but the global methods are fitted to the history that it is given. */
export class ForecastModel extends Model<FittedForecast> implements Learner {
  readonly whyNoEffects = 'a forecast has no effects by column. Leave out "explain"';

  get traits(): LearnerTraits {
    const { predictionCol, labelCol } = this.params;
    return { reads: this.columnsRead, predictionCol, rowsOut: 'other', outcomes: ['regression'], labelCol };
  }

  withInterval(interval: number): ForecastModel {
    return this.copy({ interval });
  }

  withTotals(totals: boolean): ForecastModel {
    return this.copy({ totals });
  }

  override get rowByRow(): boolean {
    return false;
  }

  private get seriesTraits(): string[] {
    return this.params.trees?.traits.map(({ name }) => name) ?? [];
  }

  /** The series columns that the history has, and so without the one that names series which stand side by side. */
  get keyColumns(): string[] {
    const { seriesCols, wideCols } = this.params;
    return wideCols ? seriesCols.slice(0, -1) : seriesCols;
  }

  /** The columns that history must have. */
  get columnsRead(): string[] {
    const { labelCol, wideCols = [labelCol], knownCols } = this.params;
    return [...this.keyColumns, ...timeColumns(this.params), ...wideCols, ...knownCols, ...this.seriesTraits];
  }

  override transformSchema(fields: Field[]): Field[] {
    const { predictionCol, interval, totals, wideCols } = this.params;
    requireFields(fields, this.columnsRead, 'The forecast');
    const fieldsOf = (names: string[]): Field[] => names.flatMap((name) => findField(fields, name) ?? []);
    const stacked = wideCols ? [{ name: SERIES_COLUMN, type: 'VARCHAR' }] : [];
    const keys = [...fieldsOf(this.keyColumns), ...stacked, ...fieldsOf(timeColumns(this.params))];
    const ends = interval === undefined ? [''] : ['', '_low', '_high'];
    const added = ends.map((end) => ({ name: predictionCol + end, type: 'DOUBLE' }));
    return appendFields(keys, totals ? [...added, SUMMED_OVER] : added, 'The forecast');
  }

  read(history: DataFrame): Promise<Panel> {
    return readPanel(history, this.params, { calendar: this.params.calendar, traits: this.seriesTraits });
  }

  /** Each series' coming periods, one series after another. The panel is to have no freaks. */
  async predict(panel: Panel, signal: AbortSignal): Promise<Pick<Estimate, 'forecasts' | 'byMethod'>> {
    const byMethod = await forecastByMethod(panel, this.params.trees, signal);
    return { byMethod, forecasts: combine(byMethod, this.params, panel.series.map(isSparse)) };
  }

  /** The series, and then the totals of each of `levels`. Their values are the forecast, and with an `interval` its bounds. */
  async blocksOf(given: Panel, signal: AbortSignal, levels: Level[], interval?: number): Promise<Block[]> {
    const panel = withoutFreaks(given);
    const floors = Float64Array.from(panel.series, ({ values }) => floorOf(values));
    const predicted = { ...(await this.predict(panel, signal)), floors };
    const bounded = interval === undefined ? undefined : this.boundsFor(panel, predicted, interval);
    const { forecasts } = predicted;
    const ofSeries = {
      keys: panel.series.map(({ key }) => key),
      ends: panel.series.map(endOf),
      values: bounded ? [forecasts, bounded.low, bounded.high] : [forecasts],
    };
    const parts = { forecasts, sizes: bounded?.sizes ?? forecasts.map(() => NaN) };
    return [ofSeries, ...levels.map((level) => totalsAt(level, panel, parts, interval))];
  }

  private boundsFor(
    panel: Panel,
    predicted: Omit<Estimate, 'clues'>,
    level: number,
  ): Bounds & { sizes?: Float64Array } {
    const { bands } = this.params;
    if (!bands)
      throw new BraiseError(
        'This model has no intervals, since its history was too short to backtest. Train on more history, or with a shorter horizon.',
      );
    if ('spreads' in bands) return evenBounds(bands, level, predicted.forecasts, panel);
    const sizes = expectedErrors(bands, { ...predicted, clues: cluesOf(panel) });
    return { ...boundsOf(bands.errors, level, predicted, sizes), sizes };
  }

  transform(history: DataFrame): DataFrame {
    const { interval, totals, levels } = this.params;
    const { session } = history;
    return new DataFrame(session, async () => {
      const fields = this.transformSchema(await history.schema());
      const panel = await this.read(history);
      checkHistory(panel, (message) => tell(session, 'warning', message));
      const blocks = await this.blocksOf(panel, session.signal, totals ? (levels ?? levelsOf(panel)) : [], interval);
      return planOf(await tableOf(session, panel, fields, blocks));
    });
  }
}

/** The forecast that a model ends in, if it does. */
export function forecasterOf({ stages }: { stages: readonly object[] }): ForecastModel | undefined {
  return stages.find((stage) => stage instanceof ForecastModel);
}

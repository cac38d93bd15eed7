import { BraiseError } from '../../base/errors.js';
import { listNames, plural } from '../../base/text.js';
import { writeColumns } from '../../data/column-writer.js';
import { numbers, type Column } from '../../data/columns.js';
import { DataFrame } from '../../data/dataframe.js';
import { appendFields, requireFields, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { planOf } from '../../data/plan.js';
import type { Learner, LearnerTraits } from '../learner.js';
import { tell } from '../messages.js';
import { Model } from '../stage.js';
import { boundsOf, type Bands } from './bands.js';
import { describePeriod, seasonsOf, timeAt, type Calendar } from './calendar.js';
import type { GlobalTrees } from './global-trees.js';
import { combine, forecastByMethod } from './methods.js';
import { readPanel } from './read-panel.js';
import { bandScale, endOf, floorOf, lastPeriod, nameOf, type ForecastTask, type Panel, type Series } from './series.js';

export interface FittedForecast extends ForecastTask {
  predictionCol: string;
  calendar: Calendar;
  /** The last period that it learned from. */
  end: number;
  weights: number[];
  trees?: GlobalTrees;
  bands?: Bands;
  /** The fraction of the values that the bounds are to hold. Scoring sets it, and it is never saved. */
  interval?: number;
}

/** Takes history, and gives the coming periods of each series. Smoothing and Theta are fitted to the history that it is given. */
export class ForecastModel extends Model<FittedForecast> implements Learner {
  readonly whyNoEffects = 'a forecast has no effects by column. Leave out "explain"';

  get traits(): LearnerTraits {
    const { predictionCol, labelCol } = this.params;
    return { reads: this.columnsRead, predictionCol, rowsOut: 'other', outcomes: ['regression'], labelCol };
  }

  withInterval(interval: number): ForecastModel {
    return this.copy({ interval });
  }

  override get rowByRow(): boolean {
    return false;
  }

  private get seriesTraits(): string[] {
    return this.params.trees?.traits.map(({ name }) => name) ?? [];
  }

  /** The columns that history must have. */
  get columnsRead(): string[] {
    const { seriesCols, timeCol, labelCol, knownCols } = this.params;
    return [...seriesCols, timeCol, labelCol, ...knownCols, ...this.seriesTraits];
  }

  override transformSchema(fields: Field[]): Field[] {
    const { seriesCols, timeCol, predictionCol, interval } = this.params;
    const keys = requireFields(fields, this.columnsRead, 'The forecast').slice(0, [...seriesCols, timeCol].length);
    const added = ['', ...(interval === undefined ? [] : ['_low', '_high'])].map((end) => ({
      name: predictionCol + end,
      type: 'DOUBLE',
    }));
    return appendFields(keys, added, 'The forecast');
  }

  read(history: DataFrame): Promise<Panel> {
    const { labelCol, timeCol, seriesCols, knownCols, horizon, gaps, calendar } = this.params;
    return readPanel(
      history,
      { labelCol, timeCol, seriesCols, knownCols, horizon, gaps },
      { calendar, traits: this.seriesTraits },
    );
  }

  /** Each series' coming periods, one series after another. */
  async predict(panel: Panel, signal: AbortSignal): Promise<Float64Array> {
    return combine(await forecastByMethod(panel, this.params.trees, signal), this.params.weights);
  }

  bounds(
    { series, calendar }: Panel,
    forecasts: Float64Array,
    level: number,
  ): { low: Float64Array; high: Float64Array } {
    const { bands } = this.params;
    if (!bands)
      throw new BraiseError(
        'This model has no intervals, since its history was too short to backtest. Train on more history, or with a shorter horizon.',
      );
    const season = seasonsOf(calendar).at(0) ?? 1;
    const bandScales = Float64Array.from(series, ({ values }) => bandScale(values, season));
    return boundsOf(bands, level, {
      forecasts,
      bandScales,
      floors: Float64Array.from(series, ({ values }) => floorOf(values)),
    });
  }

  transform(history: DataFrame): DataFrame {
    const { interval } = this.params;
    const { session } = history;
    return new DataFrame(session, async () => {
      const fields = this.transformSchema(await history.schema());
      const panel = await this.read(history);
      checkHistory(panel, (message) => tell(session, 'warning', message));
      const forecasts = await this.predict(panel, session.signal);
      const bounds = interval === undefined ? undefined : this.bounds(panel, forecasts, interval);
      return planOf(await tableOf(history, panel, fields, [forecasts, ...(bounds ? [bounds.low, bounds.high] : [])]));
    });
  }
}

/** Blank rows at the end are taken for periods to come. Beyond those that bring what is known ahead, that may surprise. */
export function blankEndNote(panel: Panel): string | undefined {
  const { calendar, task, lastRow = -Infinity } = panel;
  const last = lastPeriod(panel);
  const expected = task.knownCols.length > 0 ? task.horizon : 0;
  if (lastRow <= last + expected) return undefined;
  const [end, start, rowsEnd] = [last, last + 1, lastRow].map((period) => describePeriod(calendar, period));
  return (
    `"${task.labelCol}" is blank in all series after ${end}, so the forecast begins at ${start}, though the rows go on to ${rowsEnd}. ` +
    'To forecast later periods, fill in those values, or train with a longer --horizon.'
  );
}

/** A column that often has no value, such as a holiday's name, may well have none ahead. */
function isBlankAhead({ values, known }: Series, column: number): boolean {
  const wasFilled = values.every((value, t) => Number.isNaN(value) || !Number.isNaN(known[column][t]));
  return wasFilled && known[column].subarray(values.length).includes(NaN);
}

function checkHistory(panel: Panel, warn: (message: string) => void): void {
  const { series, calendar, task } = panel;
  const last = lastPeriod(panel);
  const blind = series.find((candidate) => endOf(candidate) === last && candidate.rowsAhead < task.horizon);
  if (blind && task.knownCols.length > 0) {
    const whose = task.seriesCols.length > 0 ? `the series ${nameOf(blind)}` : 'the data';
    throw new BraiseError(
      `The model needs ${listNames(task.knownCols)} for the ${plural(task.horizon, 'period')} after ${describePeriod(calendar, last)}, ` +
        `and ${whose} has rows for ${blind.rowsAhead}. Add those rows, with "${task.labelCol}" blank.`,
    );
  }
  for (const [column, { name }] of panel.known.entries()) {
    const lacking = series.filter((candidate) => endOf(candidate) === last && isBlankAhead(candidate, column));
    if (lacking.length > 0)
      warn(
        `"${name}" is blank in coming periods of ${lacking.length} of ${series.length} series, so those forecasts are rough. Fill it in.`,
      );
  }
  const blankEnd = blankEndNote(panel);
  if (blankEnd) warn(blankEnd);
  const ended = series.filter((candidate) => endOf(candidate) < last).map(nameOf);
  if (ended.length > 0)
    warn(
      `${ended.length} of ${series.length} series ended before ${describePeriod(calendar, last)}: ${listNames(ended, 5)}. Each is forecast from its own end.`,
    );
  const season = seasonsOf(calendar).at(0) ?? 1;
  const short = series.filter(({ values }) => values.length < season).map(nameOf);
  if (short.length > 0)
    warn(
      `${short.length} of ${series.length} series have less history than a season of ${season} periods, so their forecasts are rough. Give all the history that there is.`,
    );
}

/** The forecasts as rows, with the series and time columns in the types that the history has. */
export async function tableOf(
  { session }: DataFrame,
  { series, calendar, task }: Panel,
  fields: Field[],
  values: Float64Array[],
) {
  const { horizon, seriesCols } = task;
  const rows = series.length * horizon;
  const seriesAt = (row: number): number => Math.floor(row / horizon);
  const keys = seriesCols.map((_, i): Column => ({
    kind: 'text',
    labels: series.map(({ key }) => key[i] ?? ''),
    codes: new Int32Array(rows).map((_, row) => (series[seriesAt(row)].key[i] === null ? -1 : seriesAt(row))),
  }));
  const times = new Float64Array(rows).map((_, row) =>
    timeAt(calendar, endOf(series[seriesAt(row)]) + 1 + (row % horizon)),
  );
  const carriers = fields.map((_, i) => ({ name: `c${i}`, type: i < keys.length ? 'VARCHAR' : 'DOUBLE' }));
  const table = await writeColumns(session.database, carriers, [
    { rows, columns: [...keys, ...[times, ...values].map(numbers)] },
  ]);
  const selection = fields.map(({ name, type }, i) => {
    const value = i === keys.length && calendar.unit !== 'number' ? `epoch_ms(c${i}::BIGINT)` : `c${i}`;
    return `${value}::${type} as ${quoteName(name)}`;
  });
  return { query: `select ${selection.join(', ')} from (${table})`, fields, rows };
}

/** The forecast that a model ends in, if it does. */
export function forecasterOf({ stages }: { stages: readonly object[] }): ForecastModel | undefined {
  return stages.find((stage) => stage instanceof ForecastModel);
}

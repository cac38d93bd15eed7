// The dates on which a backtest retrains.
import { BraiseError } from '../base/errors.js';
import { formatCount } from '../base/text.js';
import type { Interval } from '../config/setting-types.js';
import type { Period } from '../contracts/backtest.js';
import type { DataFrame } from '../data/dataframe.js';
import { timeSql } from '../data/times.js';

/** Every period's verdict is in the run's result, which has to fit one payload. */
const MAX_PERIODS = 400;
const USUAL_PERIODS = 12;

/** A midnight is written as its date. */
export function isoOf(time: number): string {
  return new Date(time).toISOString().replace('T00:00:00.000Z', '').replace('.000Z', 'Z');
}

/** The rows before a time. Those without one count as the earliest, as they do in a split. */
export function rowsBefore(table: DataFrame, column: string, time: number): DataFrame {
  return table.filter(`coalesce(epoch_ms(${timeSql(column)}) < ${time}, true)`);
}

export function rowsWithin(table: DataFrame, column: string, { from, to }: Period): DataFrame {
  const time = `epoch_ms(${timeSql(column)})`;
  return table.filter(`${time} >= ${Date.parse(from)} and ${time} < ${Date.parse(to)}`);
}

/** The table's first, middle and last time. */
export async function spanOf(table: DataFrame, column: string): Promise<Record<'first' | 'middle' | 'last', number>> {
  const time = `epoch_ms(${timeSql(column)})::DOUBLE`;
  const [{ first, middle, last }] = await table
    .select(`min(${time}) as first`, `median(${time}) as middle`, `max(${time}) as last`)
    .collect<Record<'first' | 'middle' | 'last', number | null>>();
  if (first === null || middle === null || last === null)
    throw new BraiseError(`"${column}" is blank in all rows. Name another column in evaluation.timeColumn.`);
  return { first, middle, last };
}

/** The times that lie these numbers of steps after a start, which is an SQL expression. */
async function timesAfter({ session }: DataFrame, start: string, { count, unit }: Interval, steps: [number, number]) {
  const rows = await session
    .sql(`select epoch_ms(${start} + interval (range * ${count}) ${unit})::DOUBLE as time from range(${steps.join()})`)
    .collect<{ time: number }>();
  return rows.map(({ time }) => time).sort((a, b) => a - b);
}

/** Without `from`, periods begin with the calendar's months, weeks or days. The first training then has half the rows or more. */
export async function periodsOf(table: DataFrame, column: string, every: Interval, from?: Date): Promise<Period[]> {
  const { first, middle, last } = await spanOf(table, column);
  const span = `"${column}" goes from ${isoOf(first)} to ${isoOf(last)}`;
  if (from && (from.getTime() <= first || from.getTime() > last))
    throw new BraiseError(`${span}, so a backtest cannot begin on ${isoOf(from.getTime())}. Give a --from in between.`);

  const times = from
    ? await timesAfter(table, `epoch_ms(${from.getTime()})`, every, [0, MAX_PERIODS + 2])
    : await timesAfter(table, `date_trunc('${every.unit}', epoch_ms(${last}))::TIMESTAMP`, every, [
        1 - USUAL_PERIODS,
        2,
      ]);
  const starts = times.filter((time) => time <= last && (from ?? (time >= middle && time > first)));
  if (starts.length === 0)
    throw new BraiseError(`${span}, which is too short for such periods. Give a shorter --every.`);
  if (starts.length > MAX_PERIODS)
    throw new BraiseError(
      `${span}, which makes more than ${formatCount(MAX_PERIODS)} periods. Give a later --from, or a longer --every.`,
    );
  return starts.map((start) => ({ from: isoOf(start), to: isoOf(times[times.indexOf(start) + 1]) }));
}

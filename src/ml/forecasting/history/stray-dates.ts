// Rows whose date was mistyped. One that lies years after all others would otherwise be where the forecast starts.
import { DAY_MS } from '../../../base/durations.js';
import { YEAR, describeTime } from '../calendar.js';
import { gapsBetween, median } from '../statistics.js';
import { whose, type Group, type Rows } from './rows.js';

/** More rows than this at the edge of a table are no slip of the finger. */
const MOST_STRAYS = 3;
const LEAST_TIMES = 6;
/** A mistyped year moves a date by about this much, or more. */
const NEARLY_A_YEAR = 300 * DAY_MS;

/** The dates that would come out as this one with a wrong year. */
function inOtherYears(time: number, from: number, to: number): number[] {
  const [first, last] = [from, to].map((end) => new Date(end).getUTCFullYear());
  return Array.from({ length: last - first + 2 }, (_, i) => new Date(time).setUTCFullYear(first + i));
}

/** The dates that would come out as this one with a wrong month, or with day and month swapped. */
function inOtherMonths(time: number): number[] {
  const date = new Date(time);
  const swapped =
    date.getUTCDate() <= 12 ? [new Date(time).setUTCMonth(date.getUTCDate() - 1, date.getUTCMonth() + 1)] : [];
  return [...swapped, ...Array.from({ length: 12 }, (_, month) => new Date(time).setUTCMonth(month))];
}

/** A time that the series lacks, and that a slip would turn into this one. `seriesTimes` has its other times, in order. */
export function likelyMeant(time: number, seriesTimes: number[], period: number): number | undefined {
  if (seriesTimes.length < 2 || period > NEARLY_A_YEAR) return undefined;
  const last = seriesTimes[seriesTimes.length - 1];
  const isHole = (meant: number, widest: number): boolean => {
    const next = seriesTimes.findIndex((other) => other >= meant);
    const [since, until] = [meant - seriesTimes[next - 1], seriesTimes[next] - meant];
    return Math.min(since, until) >= 0.85 * period && since + until <= widest * period;
  };
  const isNext = (meant: number): boolean => meant !== time && Math.abs((meant - last) / period - 1) < 0.15;
  return (
    inOtherYears(time, seriesTimes[0], last).find((meant) => isHole(meant, 4.5) || isNext(meant)) ??
    (period < 28 * DAY_MS ? inOtherMonths(time).find((meant) => isHole(meant, 2.5)) : undefined)
  );
}

interface Stray {
  group: Group;
  row: number;
  meant?: number;
}

/** The rows at the last `count` of the table's times, if they are strays. `times` may run backwards, for its first ones. */
function straysAt({ groups, times, labels, style }: Rows, distinct: number[], count: number): Stray[] {
  const body = distinct.slice(0, -count);
  if (body.length < LEAST_TIMES) return [];
  const edge = body[body.length - 1];
  const gaps = gapsBetween(body).map(Math.abs);
  const period = median(gaps);
  const distance = Math.abs(distinct[body.length] - edge);
  // One long gap says nothing of how far apart the table's times usually are.
  if (distance <= 3 * gaps.sort((a, b) => b - a)[1]) return [];

  const beyond = new Set(distinct.slice(-count));
  const isStray = (row: number): boolean => beyond.has(times[row]) && !Number.isNaN(labels[row]);
  const found = groups.flatMap((group) => group.rows.filter(isStray).map((row) => ({ group, row })));
  if (found.length > Math.max(MOST_STRAYS, groups.length / 100)) return [];
  const areDates = style.unit !== 'number';
  const strays = found.map(({ group, row }) => {
    const seriesTimes = group.rows.filter((other) => !isStray(other)).map((other) => times[other]);
    return { group, row, meant: areDates ? likelyMeant(times[row], seriesTimes, period) : undefined };
  });
  const span = Math.abs(edge - body[0]);
  const isFar = distance > Math.max(10 * period, areDates ? Math.max(NEARLY_A_YEAR, Math.min(span, 3 * YEAR)) : span);
  const endTogether = groups.filter(({ rows }) => rows.some((row) => times[row] === edge)).length;
  const isAlone = edge > body[0] && endTogether > 2 * found.length;
  return isFar || isAlone || strays.every(({ meant }) => meant !== undefined) ? strays : [];
}

/** Leaves a blank where the row was meant to be, since that period is unknown and no zero. */
export function setRowAside(rows: Rows, { group, row, meant }: Stray): void {
  rows.labels[row] = NaN;
  if (meant === undefined) group.rows = group.rows.filter((other) => other !== row);
  else rows.times[row] = meant;
  group.rows.sort((a, b) => rows.times[a] - rows.times[b]);
}

export function setAsideStrayDates(rows: Rows): void {
  for (const direction of [1, -1]) {
    const { groups, times, labels, style } = rows;
    const present = new Set<number>();
    for (const group of groups) for (const row of group.rows) if (!Number.isNaN(labels[row])) present.add(times[row]);
    const distinct = [...present].sort((a, b) => direction * (a - b));
    const counts = Array.from({ length: MOST_STRAYS }, (_, i) => MOST_STRAYS - i);
    for (const stray of counts.map((count) => straysAt(rows, distinct, count)).find(({ length }) => length > 0) ?? []) {
      const guess = stray.meant === undefined ? '' : `, and may stand for "${describeTime(stray.meant, style)}"`;
      rows.setAside.push(
        `Set aside the row dated "${describeTime(times[stray.row], style)}"${whose(stray.group)}. It lies far ${direction > 0 ? 'after' : 'before'} all others${guess}. Mend its date.`,
      );
      setRowAside(rows, stray);
    }
  }
}

// Charts of how a model does in use.
import * as Plot from '@observablehq/plot';
import { DAY_MS } from '../base/durations.js';
import { formatCount, formatNumber, formatTime, plural } from '../base/text.js';
import type { Drift } from '../monitor/drift-log.js';
import { BAD, IDLE, MAIN, MAX_BARS, SECOND, bands, compact, draw, legend } from '../html/drawing.js';
import { markup, type Content } from '../html/markup.js';

const TICKS = 5;
/** The share of a chart's time axis that a letter takes. */
const LETTER_SHARE = 7.5 / 320;

export interface LivePoint {
  /** When the predictions were made. */
  day: string;
  version?: number;
  rows: number;
  value: number;
  promised?: number | null;
}

const shortDate = (time: Date | number): string =>
  new Date(time).toLocaleDateString('en', { month: 'short', day: 'numeric', timeZone: 'UTC' });
const spaced = <T>(all: T[]): T[] => all.filter((_, i) => i % Math.ceil(all.length / TICKS) === 0);

interface Label {
  from: number;
  versions: number[];
}

function textOf({ versions }: Label): string {
  const names = versions.toSorted((a, b) => a - b).map((version) => `v${version}`);
  return names.length > 2 ? `${names[0]}…${names.at(-1)}` : names.join(', ');
}

/** Versions that began too close together for a label each share one. `span` is the length of the axis. */
function labelsOf(starts: { version: number; from: number }[], span: number): Label[] {
  const labels: Label[] = [];
  for (const { version, from } of starts.toSorted((a, b) => a.from - b.from)) {
    const last = labels.at(-1);
    if (last && from < last.from + (textOf(last).length + 1) * LETTER_SHARE * span) last.versions.push(version);
    else labels.push({ from, versions: [version] });
  }
  return labels;
}

/** Each version has its own line, beside a level for what its test rows promised. */
export function liveChart(metric: string, given: LivePoint[]): Content {
  if (given.length === 0) return undefined;
  const points = given.map((point) => ({ ...point, time: Date.parse(point.day) }));
  const times = [...new Set(points.map(({ time }) => time))];
  const span = times[times.length - 1] - times[0];
  const half = Math.max(DAY_MS, span / times.length) / 2;
  const levels = [...new Set(points.map(({ version }) => version))].flatMap((version) => {
    const line = points.filter((point) => point.version === version);
    const [{ promised, time }] = line;
    return typeof promised === 'number'
      ? { version, promised, from: time - half, to: line[line.length - 1].time + half }
      : [];
  });
  const named =
    levels.length <= MAX_BARS
      ? levels.flatMap(({ version, from }) => (version === undefined ? [] : { version, from }))
      : [];
  const labels = labelsOf(named, span + 2 * half);
  const title = ({ day, version, value, rows }: LivePoint): string =>
    `${day}${version ? `, version ${version}` : ''}: ${formatNumber(value)} on ${plural(rows, 'outcome')}`;
  const at = { x: 'time', y: 'value' };
  return [
    draw(`${metric}, live and on the test rows`, {
      // The last label may begin at the very end.
      marginRight: labels.at(-1)?.versions.at(1) === undefined ? 20 : 56,
      x: { type: 'utc', label: null, inset: 8, ticks: spaced(times), tickFormat: shortDate },
      y: { label: metric, grid: true, zero: true, nice: true, insetTop: 18, tickFormat: compact, ticks: 5 },
      marks: [
        Plot.ruleX(named.slice(1), { x: 'from', stroke: IDLE, strokeOpacity: 0.5 }),
        Plot.ruleY(levels, {
          y: 'promised',
          x1: 'from',
          x2: 'to',
          stroke: SECOND,
          strokeWidth: 2,
          strokeDasharray: '5 3',
        }),
        Plot.line(points, { ...at, z: ({ version = 0 }: LivePoint) => version, stroke: MAIN, strokeWidth: 2 }),
        Plot.dot(points, { ...at, r: points.length > 60 ? 2 : 3.5, fill: MAIN, title }),
        Plot.text(labels, {
          x: 'from',
          frameAnchor: 'top',
          dx: 4,
          textAnchor: 'start',
          fill: IDLE,
          text: textOf,
        }),
      ],
    }),
    legend([['live', MAIN], ...(levels.length > 0 ? [['on the test rows', SECOND] as [string, string]] : [])]),
  ];
}

export function segmentChart(
  metric: string,
  segments: { name: string; rows: number; value: number }[],
  overall: number | null,
): Content {
  const y = (_: unknown, i: number): number => i;
  const text = ({ value, rows }: (typeof segments)[number]): string => `${compact(value)}  (${formatCount(rows)})`;
  return [
    draw(`${metric} by segment`, {
      ...bands(segments.map(({ name }) => name)),
      marginRight: 104,
      x: { label: metric, grid: true, ticks: 4, tickFormat: compact },
      marks: [
        Plot.barX(segments, { y, x: 'value', fill: MAIN }),
        Plot.ruleX(overall === null ? [] : [overall], { stroke: SECOND, strokeWidth: 2 }),
        Plot.text(segments, { y, frameAnchor: 'right', textAnchor: 'start', dx: 6, text }),
      ],
    }),
    legend([
      ['the segment (its rows)', MAIN],
      ['all rows', SECOND],
    ]),
  ];
}

/** A row for the predictions and for each of the columns that have moved most, and a cell for each batch. */
export function driftGrid(batches: Drift[]): Content {
  const drifts = batches.filter(({ inputs, predictions }) => inputs.length + predictions.length > 0);
  const cells = drifts.flatMap(({ at, version, rows, workflowId, inputs, predictions }, x) =>
    [...predictions.map((shift) => ({ ...shift, column: null })), ...inputs].map(({ column, distance, limit }) => ({
      x,
      column,
      share: distance / (limit || 1),
      title: `${workflowId ? formatTime(at) : `Served on ${at.slice(0, 10)}`}, version ${version}, ${plural(rows, 'row')}: distance ${distance.toFixed(2)}, limit ${limit.toFixed(2)}`,
    })),
  );
  if (cells.length === 0) return undefined;
  const all = [
    ...new Set(
      cells
        .toSorted((a, b) => Number(b.column === null) - Number(a.column === null) || b.share - a.share)
        .map(({ column }) => column),
    ),
  ];
  const columns = all.slice(0, MAX_BARS);
  const shown = cells.map((cell) => ({ ...cell, y: columns.indexOf(cell.column) })).filter(({ y }) => y >= 0);
  const positions = [...drifts.keys()];
  type Cell = (typeof shown)[number];
  return [
    draw('Drift by column', {
      ...bands(columns.map((column) => column ?? '(predictions)')),
      x: {
        type: 'band',
        label: null,
        domain: positions,
        ticks: spaced(positions),
        tickSize: 3,
        tickFormat: (x: number) => shortDate(Date.parse(drifts[x].at)),
      },
      color: { type: 'identity' },
      opacity: { type: 'identity' },
      marks: [
        Plot.cell(shown, {
          x: 'x',
          y: 'y',
          rx: 2,
          title: 'title',
          fill: ({ share }: Cell) => (share > 1 ? BAD : IDLE),
          fillOpacity: ({ share }: Cell) => Math.min(1, share > 1 ? 0.45 + share / 6 : 0.1 + share * 0.4),
        }),
      ],
    }),
    legend([
      ['within its limit', IDLE],
      ['drifted', BAD],
    ]),
    all.length > columns.length &&
      markup`<p class="note">The ${columns.length} of ${all.length} columns that have moved most.</p>`,
  ];
}

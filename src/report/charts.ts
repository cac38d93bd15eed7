import * as Plot from '@observablehq/plot';
import { formatCount, formatNumber, formatPercent, formatSeconds } from '../base/text.js';
import type { StageReport } from '../contracts/runs.js';
import type { ConfusionMatrix, RocCurve } from '../evaluation/classification.js';
import type { LearningCurve } from '../ml/trees/learning-curve.js';
import type { FeatureImportance } from '../ml/learner.js';
import type { CheckResult } from '../checks/findings.js';
import { BAD, GOOD, IDLE, MAIN, MAX_BARS, SECOND, bands, clip, compact, draw, legend } from '../html/drawing.js';
import { markup, type Content } from '../html/markup.js';

const MAX_CLASSES = 12;

function stageColour({ cached, attempts }: Pick<StageReport, 'cached' | 'attempts'>, failed: boolean): string {
  if (failed) return BAD;
  if (cached) return IDLE;
  return attempts > 1 ? SECOND : MAIN;
}

export function timeline(stages: StageReport[], failed?: string): Content {
  if (stages.length === 0) return undefined;
  let clock = 0;
  const bars = stages.map(({ name, seconds, cached, attempts }, i) => ({
    i,
    from: clock,
    to: (clock += seconds),
    colour: stageColour({ cached, attempts }, name === failed && i === stages.length - 1),
    label: (cached ? 'cached' : formatSeconds(seconds)) + (attempts > 1 ? `, ${attempts} tries` : ''),
  }));
  const keys: [string, string][] = [
    ['ran', MAIN],
    ['from the cache', IDLE],
    ['retried', SECOND],
    ['failed', BAD],
  ];
  return [
    draw('Stage timeline', {
      ...bands(stages.map(({ name }) => name)),
      marginRight: 92,
      x: { label: 'seconds of work', grid: true, ticks: 5 },
      color: { type: 'identity' },
      marks: [
        Plot.barX(bars, { y: 'i', x1: 'from', x2: 'to', fill: 'colour', insetRight: -1.5 }),
        Plot.text(bars, { y: 'i', x: 'to', text: 'label', textAnchor: 'start', dx: 6 }),
      ],
    }),
    legend(keys.filter(([, colour]) => bars.some((bar) => bar.colour === colour))),
  ];
}

export function learningCurve({ loss, training, validation }: LearningCurve): Content {
  const line = (losses: number[], stroke: string): Plot.Markish =>
    Plot.line(
      losses.map((value, i) => [i + 1, value]),
      { stroke, strokeWidth: 2 },
    );
  return [
    draw('Learning curve', {
      x: { label: 'round', ticks: 6 },
      y: { label: loss, grid: true, tickFormat: compact, ticks: 6 },
      marks: [line(training, MAIN), validation && line(validation, SECOND)],
    }),
    legend([['training rows', MAIN], ...(validation ? [['validation rows', SECOND] as [string, string]] : [])]),
  ];
}

export function predictedAgainstActual(points: [actual: number, predicted: number][]): Content {
  const domain = [Math.min(...points.flat()), Math.max(...points.flat())];
  return draw('Predicted against actual', {
    height: 300,
    x: { label: 'actual', domain, tickFormat: compact, ticks: 6 },
    y: { label: 'predicted', domain, grid: true, tickFormat: compact, ticks: 6 },
    marks: [
      Plot.line(
        domain.map((value) => [value, value]),
        { stroke: IDLE },
      ),
      Plot.dot(points, { fill: MAIN, r: 2.2, fillOpacity: 0.5 }),
    ],
  });
}

export function rocChart(curves: RocCurve[]): Content {
  const colours = [MAIN, SECOND, GOOD, BAD, 'var(--text)'];
  const shown = curves.slice(0, colours.length);
  const lines = shown.map(({ falsePositiveRates, truePositiveRates }, i) =>
    Plot.line(
      falsePositiveRates.map((x, at) => [x, truePositiveRates[at]]),
      { stroke: colours[i], strokeWidth: 2 },
    ),
  );
  return [
    draw('ROC curve', {
      height: 300,
      x: { label: 'false positive rate', ticks: 5 },
      y: { label: 'true positive rate', grid: true, ticks: 5 },
      marks: [
        Plot.line(
          [
            [0, 0],
            [1, 1],
          ],
          { stroke: IDLE, strokeDasharray: '4' },
        ),
        ...lines,
      ],
    }),
    legend(shown.map((curve, i) => [clip(curve.class, 30), colours[i]])),
    curves.length > shown.length && markup`<p class="note">The first ${shown.length} of ${curves.length} classes.</p>`,
  ];
}

/** Each cell is shaded by its share of the actual class. Of many classes, it shows those with the most errors. */
export function confusionChart({ classes, counts }: ConfusionMatrix): Content {
  const totals = counts.map((row) => row.reduce((sum, count) => sum + count, 0));
  const errors = counts.map((row, i) => counts.reduce((sum, other) => sum + other[i], totals[i] - 2 * row[i]));
  const shown = [...classes.keys()]
    .sort((a, b) => errors[b] - errors[a] || totals[b] - totals[a])
    .slice(0, MAX_CLASSES)
    .sort((a, b) => a - b);
  const cells = shown.flatMap((actual, y) =>
    shown.map((predicted, x) => ({
      x,
      y,
      count: counts[actual][predicted],
      share: counts[actual][predicted] / (totals[actual] || 1),
    })),
  );
  const axes = bands(shown.map((i) => classes[i]));
  const crowded = shown.length > 4;
  const note =
    classes.length > shown.length &&
    markup`<p class="note">The ${shown.length} of ${classes.length} classes with the most errors.</p>`;
  const chart = draw('Confusion matrix', {
    ...axes,
    height: Math.max(200, shown.length * 26 + 90),
    marginLeft: axes.marginLeft + 18,
    marginBottom: crowded ? 80 : 40,
    x: {
      label: 'predicted',
      tickSize: 0,
      tickRotate: crowded ? -35 : 0,
      tickFormat: (i: number) => clip(classes[shown[i]], 12),
    },
    y: { ...axes.y, label: 'actual' },
    opacity: { type: 'identity' },
    marks: [
      Plot.cell(cells, {
        x: 'x',
        y: 'y',
        fill: MAIN,
        fillOpacity: ({ share }: (typeof cells)[number]) => 0.06 + share * 0.45,
      }),
      Plot.text(cells, { x: 'x', y: 'y', text: ({ count }: (typeof cells)[number]) => formatCount(count) }),
    ],
  });
  return [note, chart];
}

export function importanceChart(importances: FeatureImportance[]): Content {
  // The no-code recipe has one linear score for each class.
  const shares = new Map<string, number>();
  for (const { name, importance } of importances) {
    const whole = name.replace(/^(linear_score)_\d+$/, '$1');
    shares.set(whole, (shares.get(whole) ?? 0) + importance);
  }
  const top = [...shares]
    .map(([name, importance]) => ({ name, importance }))
    .sort((a, b) => b.importance - a.importance)
    .slice(0, MAX_BARS);
  return draw('Feature importance', {
    ...bands(top.map(({ name }) => name)),
    x: { label: 'share of the gain from splits', grid: true, tickFormat: formatPercent, ticks: 5 },
    marks: [Plot.barX(top, { y: (_: unknown, i: number) => i, x: 'importance', fill: MAIN })],
  });
}

export function driftChart(shifts: CheckResult['shifts']): Content {
  if (shifts.length === 0) return undefined;
  const top = shifts
    .toSorted((a, b) => b.distance / b.limit - a.distance / a.limit)
    .slice(0, MAX_BARS)
    .map((shift, i) => ({
      ...shift,
      i,
      limit: Math.min(1, shift.limit),
      colour: shift.distance > shift.limit ? BAD : MAIN,
    }));
  return draw('Drift', {
    ...bands(top.map(({ column }) => column)),
    x: { label: 'distance', grid: true, ticks: 5, nice: true },
    color: { type: 'identity' },
    marks: [
      Plot.barX(top, { y: 'i', x: 'distance', fill: 'colour' }),
      Plot.tickX(top, { y: 'i', x: 'limit', strokeWidth: 2 }),
    ],
  });
}

export interface VersionPoint {
  version: number;
  value: number;
  state: 'live' | 'was live' | 'held' | 'not judged';
}

export function versionsChart(metric: string, points: VersionPoint[], current?: number): Content {
  const colours = { live: GOOD, 'was live': MAIN, held: SECOND, 'not judged': IDLE };
  const at = { x: 'version', y: 'value' };
  const highlighted = points.filter(({ version }) => version === current);
  return [
    draw(`${metric} across versions`, {
      marginRight: 30,
      x: {
        label: 'version',
        inset: 12,
        ticks: points.filter((_, i) => i % Math.ceil(points.length / 10) === 0).map(({ version }) => version),
        tickFormat: 'd',
      },
      y: { label: metric, grid: true, inset: 14, tickFormat: compact, ticks: 6 },
      color: { type: 'identity' },
      marks: [
        Plot.line(points, { ...at, stroke: IDLE, strokeOpacity: 0.5 }),
        Plot.dot(points, { ...at, r: 4.5, fill: ({ state }: VersionPoint) => colours[state] }),
        Plot.dot(highlighted, { ...at, r: 8 }),
        Plot.text(highlighted, { ...at, dy: -17, text: ({ value }: VersionPoint) => formatNumber(value) }),
      ],
    }),
    legend(Object.entries(colours).filter(([state]) => points.some((point) => point.state === state))),
  ];
}

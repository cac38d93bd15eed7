// The part of a report that speaks to the table's owner: what matters, and what acting on the predictions would do.
import * as Plot from '@observablehq/plot';
import { formatNumber, formatPercent, listNames } from '../base/text.js';
import type { DecisionCurves } from '../evaluation/decision-curves.js';
import type { ColumnEffect } from '../model/column-effects.js';
import type { Summary } from '../model/summary.js';
import { IDLE, MAIN, MAX_BARS, draw } from '../html/drawing.js';
import { markup, section, table, type Content } from '../html/markup.js';

const DIRECTIONS = { raises: '↑ when higher', lowers: '↓ when higher', mixed: 'both ways' };
const SHARE_AXIS = { tickFormat: formatPercent, ticks: 5 };

function shapeOf({ direction, highest, lowest }: ColumnEffect): Content {
  if (direction) return DIRECTIONS[direction];
  return highest !== undefined && `↑ ${highest}, ↓ ${lowest}`;
}

function columnsTable(columns: ColumnEffect[]): Content {
  const bar = (share: number): Content =>
    markup`<span class="whole"><span class="bar" style="width:${Math.round((36 * share) / columns[0].share)}px"></span> ${formatPercent(share)}</span>`;
  const rows = columns.slice(0, MAX_BARS).map((column) => [column.name, bar(column.share), shapeOf(column)]);
  return table(['Column', 'Share', 'Direction'], rows);
}

function precisionChart({ curve, share }: DecisionCurves): Content {
  return draw('Precision against recall', {
    height: 300,
    x: { label: 'recall', domain: [0, 1], ...SHARE_AXIS },
    y: { label: 'precision', domain: [0, 1], grid: true, ...SHARE_AXIS },
    marks: [
      Plot.ruleY([share], { stroke: IDLE, strokeDasharray: '4' }),
      Plot.line(curve, { x: 'recall', y: 'precision', stroke: MAIN, strokeWidth: 2 }),
    ],
  });
}

function calibrationChart({ calibration }: DecisionCurves): Content {
  const top = Math.min(1, 1.1 * Math.max(...calibration.flatMap(({ predicted, actual }) => [predicted, actual])));
  const at = { x: 'predicted', y: 'actual' };
  return draw('Calibration', {
    height: 300,
    x: { label: 'predicted probability', domain: [0, top], ...SHARE_AXIS },
    y: { label: 'actual share', domain: [0, top], grid: true, ...SHARE_AXIS },
    marks: [
      Plot.line([0, top], { x: (end: number) => end, y: (end: number) => end, stroke: IDLE, strokeDasharray: '4' }),
      Plot.line(calibration, { ...at, stroke: MAIN, strokeWidth: 2 }),
      Plot.dot(calibration, { ...at, fill: MAIN, r: 3.5 }),
    ],
  });
}

function classSections(curves: DecisionCurves, chosen = 0.5): Content {
  const name = `"${curves.class}"`;
  const lift = curves.lift.map(({ flagged, precision, recall }) => [
    formatPercent(Number(flagged.toFixed(2))),
    ...[precision, recall].map(formatPercent),
    `${(precision / curves.share).toFixed(1)}×`,
  ]);
  const thresholds = curves.thresholds.map(({ threshold, flagged, precision, recall }) => [
    threshold === chosen ? markup`<b>${formatNumber(threshold)} (in use)</b>` : formatNumber(threshold),
    ...[flagged, precision, recall].map(formatPercent),
  ]);
  return [
    section(
      'Lift',
      lift.length > 0 && table(['Highest rows', `Are ${name}`, `Of all ${name}`, 'Lift'], lift, 1),
      `${formatPercent(curves.share)} of the test rows are ${name}.`,
    ),
    section(
      'Thresholds',
      thresholds.length > 0 && table(['Probability from', 'Rows flagged', 'Precision', 'Recall'], thresholds, 1),
      `Precision is the share of the flagged rows that are ${name}. Recall is the share of all ${name} that are flagged.`,
    ),
    section('Precision against recall', precisionChart(curves), 'The dashed line is a random pick.'),
    section('Calibration', calibrationChart(curves), 'On the dashed line, a probability means what it says.'),
  ];
}

export function inShort({ verdict, neverPredicted = [] }: Summary): Content {
  const never = neverPredicted.length > 0 && ` It predicts ${listNames(neverPredicted, 8)} for no test row.`;
  return verdict && markup`<p>${verdict}${never}</p>`;
}

export function columnsSection(title: string, { columns, curves }: Summary): Content {
  const about = curves ? `the probability of "${curves.class}"` : 'the prediction';
  return section(
    title,
    columns && columnsTable(columns),
    `Each column's effect on ${about}, in a sample of the test rows.`,
  );
}

export function decisionSections(summary: Summary): Content {
  const { curves, threshold, coverage = [] } = summary;
  const covered = coverage.map(({ level, covered, meanWidth }) => [
    formatPercent(level),
    formatPercent(covered),
    formatNumber(meanWidth),
  ]);
  return [
    columnsSection('What matters', summary),
    curves && classSections(curves, threshold),
    section(
      'Intervals',
      covered.length > 0 && table(['Asked for', 'Covered', 'Mean width'], covered, 1),
      'Each half of the test rows, in intervals from the errors of the other half.',
    ),
  ];
}

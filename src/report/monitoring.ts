// The sections that show what `monitor` found.
import { formatCount, plural } from '../base/text.js';
import type { Monitoring } from '../contracts/monitoring.js';
import { figure, markup, section, table, type Content } from '../html/markup.js';
import { liveChart, segmentChart } from './live-charts.js';

function liveMetrics({ rows, unmatched, unlabelled, metric, metrics, promised, version }: Monitoring): Content {
  const lines = Object.entries(metrics)
    .filter(([name, value]) => value !== null || promised[name] !== null)
    .map(([name, value]) => [name === metric ? markup`<b>${name}</b>` : name, figure(value), figure(promised[name])]);
  return section(
    'Live against test',
    table(['Metric', 'Live', version ? `Test (version ${version})` : 'Test'], lines, 1),
    `On ${plural(rows, 'outcome')}. ${formatCount(unmatched)} matched no prediction, and ${formatCount(unlabelled)} had no label.`,
  );
}

export function worstSegments({ metric, metrics, segmentColumn, segments = [] }: Monitoring): Content {
  const bars = segments.flatMap((segment) => {
    const value = segment.metrics[metric];
    return value === null ? [] : { name: segment.value ?? '(blank)', rows: segment.rows, value };
  });
  return section(
    'Where it is worst',
    bars.length > 0 && segmentChart(metric, bars, metrics[metric]),
    `By ${segmentColumn}.`,
  );
}

export function monitoringSections(monitoring: Monitoring): Content {
  const { metric, versions, period, periods } = monitoring;
  const byVersion = versions.map(({ version, degraded, rows, metrics, promised }) => [
    degraded ? `${version}, degraded` : version,
    formatCount(rows),
    figure(metrics[metric]),
    figure(promised[metric]),
  ]);
  // A period of several versions was promised no one figure.
  const promised = versions.length === 1 ? monitoring.promised[metric] : undefined;
  const points = periods.flatMap(({ start, rows, metrics: { [metric]: value } }) =>
    value === null ? [] : { day: start, rows, value, promised },
  );
  return [
    liveMetrics(monitoring),
    section('By version', table(['Version', 'Outcomes', `Live ${metric}`, `Test ${metric}`], byVersion, 1)),
    section(`By ${period}`, points.length > 1 && liveChart(metric, points), 'By when the predictions were made.'),
    worstSegments(monitoring),
  ];
}

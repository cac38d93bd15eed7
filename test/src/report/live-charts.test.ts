import { expect, test } from 'vitest';
import { markup } from '../../../src/html/markup.js';
import { driftGrid, liveChart } from '../../../src/report/live-charts.js';

test('versions that began close together share a label', () => {
  const days = ['01-01', '03-01', '03-01', '05-01', '05-02', '05-03', '06-30'];
  const points = days.map((day, i) => ({ day: `2025-${day}`, version: i + 1, rows: 9, value: 2, promised: 1 }));
  const chart = markup`${liveChart('RMSE', points)}`.text;
  expect(chart.match(/(?<=>)v\d[^<]*/g)).toEqual(['v1', 'v2, v3', 'v4…v6', 'v7']);
});

test('a batch that was not compared leaves no gap among the others', () => {
  const batch = (at, inputs) => ({ at, version: 1, rows: 9, inputs, predictions: [] });
  const drifts = [batch('2025-03-01', []), batch('2025-03-02', [{ column: 'x', distance: 0.1, limit: 0.2 }])];
  expect(markup`${driftGrid(drifts)}`.text.match(/Mar \d/g)).toEqual(['Mar 2']);
});

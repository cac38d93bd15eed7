// The report's sections on a forecast.
import * as Plot from '@observablehq/plot';
import { formatCount, formatNumber, formatPercent, plural } from '../../base/text.js';
import { rangeOf } from './notes.js';
import { DRAWN_LEVEL, type BacktestRecord, type Outlook } from './record.js';
import type { Assessment } from '../../ml/forecasting/assessment.js';
import { IDLE, MAIN, SECOND, compact, draw, legend } from '../../html/drawing.js';
import { section, table, type Content } from '../../html/markup.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { Store } from '../../store/store.js';
import type { Description } from '../kind.js';

const MAX_SERIES = 12;
const MAX_STEPS = 24;

const number = (value: number | null): string => (value === null ? '' : formatNumber(Number(value.toPrecision(3))));
const percent = (value: number | null): string => (value === null ? '' : formatPercent(value));

function outlookChart({ hasDates, history, forecast }: Outlook): Content {
  const x = ({ time }: { time: number }): Date | number => (hasDates ? new Date(time) : time);
  const hasBand = forecast[0].low !== undefined;
  const ahead = [...history.slice(-1).map((last) => ({ ...last, low: last.value, high: last.value })), ...forecast];
  return [
    draw('History and forecast', {
      x: { label: null, ticks: 5 },
      y: { label: null, grid: true, tickFormat: compact, ticks: 6 },
      marks: [
        hasBand ? Plot.areaY(ahead, { x, y1: 'low', y2: 'high', fill: SECOND, fillOpacity: 0.25 }) : null,
        Plot.line(history, { x, y: 'value', stroke: MAIN, strokeWidth: 1.5 }),
        Plot.line(ahead, { x, y: 'value', stroke: SECOND, strokeWidth: 2 }),
      ],
    }),
    legend([
      ['history', MAIN],
      [hasBand ? `forecast, with its ${formatPercent(DRAWN_LEVEL)} interval` : 'forecast', SECOND],
    ]),
  ];
}

function stepChart({ byStep }: Assessment): Content {
  const line = (side: 'model' | 'naive', stroke: string): Plot.Markish =>
    Plot.line(
      byStep.map((accuracy, i) => [i + 1, accuracy[side].MASE]),
      { stroke, strokeWidth: 2, marker: byStep.length <= MAX_STEPS },
    );
  return [
    draw('MASE by step', {
      x: { label: 'periods ahead', tickFormat: 'd', ticks: Math.min(8, byStep.length) },
      y: { label: 'MASE', grid: true, zero: true, ticks: 6 },
      marks: [line('naive', IDLE), line('model', MAIN)],
    }),
    legend([
      ['model', MAIN],
      ['seasonal naive', IDLE],
    ]),
  ];
}

const HEADS = ['MASE', 'naive', 'WAPE', 'naive', 'Bias', 'naive'];

function cellsOf({ model, naive }: Pick<Assessment, 'model' | 'naive'>): string[] {
  return [...[model.MASE, naive.MASE].map(number), ...[model.WAPE, naive.WAPE, model.BIAS, naive.BIAS].map(percent)];
}

function backtestSections(assessment: Assessment): Content {
  const { origins, methods, byStep, bySeries, coverage } = assessment;
  const stride = Math.ceil(byStep.length / MAX_STEPS);
  const steps = byStep.map((accuracy, i) => [String(i + 1), ...cellsOf(accuracy)]).filter((_, i) => i % stride === 0);
  const lost = bySeries.filter(
    ({ model, naive }) => model.MASE !== null && naive.MASE !== null && model.MASE > naive.MASE,
  ).length;
  return [
    section(
      'Methods',
      table(
        ['Method', 'MASE', 'Weight'],
        methods.map(({ name, accuracy, weight }) => [name, number(accuracy.MASE), percent(weight)]),
        1,
      ),
      `Over ${plural(origins.length, 'origin')}: ${origins.join(', ')}.`,
    ),
    section('By step', [stepChart(assessment), table(['Step', ...HEADS], steps, 1)]),
    section(
      'By series',
      bySeries.length > 1 &&
        table(
          ['Series', ...HEADS],
          bySeries.slice(0, MAX_SERIES).map((accuracy) => [accuracy.name, ...cellsOf(accuracy)]),
          1,
        ),
      `The worst first. The seasonal naive forecast did better on ${formatCount(lost)} of ${formatCount(bySeries.length)}.`,
    ),
    section(
      'Intervals',
      coverage.length > 0 &&
        table(
          ['Interval', 'Held', 'By origin', 'Origins'],
          coverage.map((one) => [
            percent(one.level),
            percent(one.covered),
            rangeOf(one),
            String(one.spread?.origins ?? ''),
          ]),
          1,
        ),
      "Each origin's intervals were made from the errors that were known by then.",
    ),
  ];
}

function forecastSections({ assessment, outlooks }: Omit<BacktestRecord, 'judged'>): Content {
  return [
    outlooks.map((outlook, i) =>
      section(
        `Forecast: ${outlook.name}`,
        outlookChart(outlook),
        i > 0 && 'One of the series that did worst in the backtest.',
      ),
    ),
    assessment.origins.length > 0 && backtestSections(assessment),
  ];
}

export async function describeForecast(store: Store, { objects }: ModelVersion): Promise<Description> {
  const record = objects.backtest ? await store.getValue<BacktestRecord>(objects.backtest) : undefined;
  return {
    metricsNote: (hasBaseline) => `In the backtest${hasBaseline ? ', against the seasonal naive forecast' : ''}.`,
    sections: () => record && forecastSections(record),
  };
}

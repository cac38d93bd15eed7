import * as Plot from '@observablehq/plot';
import { outcomeOfPeriod } from '../backtest/verdict.js';
import { formatCount } from '../base/text.js';
import type { Backtest, BacktestPeriod, Errors } from '../contracts/backtest.js';
import { BAD, GOOD, IDLE, MAIN, SECOND, compact, draw, legend } from '../html/drawing.js';
import { figure, markup, section, table, type Content } from '../html/markup.js';

const TONES = { promoted: GOOD, held: SECOND, blocked: BAD };

function errorChart({ metric, periods }: Backtest): Content {
  const judged = periods.filter(({ always }) => always !== null);
  if (judged.length === 0) return undefined;
  const x = ({ from }: BacktestPeriod): Date => new Date(from);
  const line = (policy: keyof Errors, style: Plot.LineOptions): Plot.Markish =>
    Plot.line(judged, { x, y: (period: BacktestPeriod) => period[policy] ?? NaN, ...style });
  const outcomes = new Set(judged.map(outcomeOfPeriod));
  return [
    draw('Error over time', {
      height: 280,
      x: { type: 'utc', label: null, ticks: 5, inset: 8 },
      y: { label: metric, grid: true, zero: true, tickFormat: compact, ticks: 6 },
      color: { type: 'identity' },
      marks: [
        line('first', { stroke: IDLE, strokeWidth: 2 }),
        line('live', { stroke: MAIN, strokeWidth: 3 }),
        line('always', { stroke: 'var(--text)', strokeWidth: 1.2, strokeDasharray: '4' }),
        // Before the first promotion there is no live model, and the hold is marked on the challenger.
        Plot.dot(judged, {
          x,
          y: ({ live, always }: BacktestPeriod) => live ?? always,
          fill: (period: BacktestPeriod) => TONES[outcomeOfPeriod(period)],
          symbol: ({ promoted }: BacktestPeriod) => (promoted ? 'circle' : 'square'),
          r: judged.length > 60 ? 2 : 4.5,
        }),
      ],
    }),
    legend([
      ['live', MAIN],
      ['always promote (dashed)', 'var(--text)'],
      ['never retrain', IDLE],
      ...[...outcomes].map((outcome): [string, string] => [outcome, TONES[outcome]]),
    ]),
  ];
}

export function backtestSections(backtest: Backtest): Content {
  const { metric, periods } = backtest;
  const errors = ({ live, always, first }: Errors): Content[] =>
    [live, always, first].map((value) => (value === null ? '' : figure(value)));
  const rows = periods.map((period) => [
    period.from,
    formatCount(period.rows),
    period.promised === null ? '' : figure(period.promised),
    ...errors(period),
  ]);
  const verdicts = periods.map(
    ({ from, reason, warnings }) =>
      markup`<p class="note"><b>${from}.</b> ${reason}${warnings.map((warning) => markup`<br>Warning: ${warning}`)}</p>`,
  );
  return [
    section(
      `${metric || 'Error'} over time`,
      errorChart(backtest),
      `Each point is the period that follows a retraining, by "${backtest.timeColumn}".`,
    ),
    section(
      'Periods',
      table(
        ['From', 'Rows', 'Promised', 'Live', 'Always', 'Never'],
        [...rows, ['All', '', '', ...errors(backtest)]],
        1,
      ),
      'Promised is what the live model scored on its test rows.',
    ),
    section('Verdicts', verdicts),
  ];
}

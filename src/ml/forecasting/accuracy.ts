import type { Judged } from './bands.js';

/** Null where there is nothing to divide by. Bias is the share by which the forecasts' sum is too high. */
export type Accuracy = Record<'MASE' | 'WAPE' | 'BIAS', number | null>;

const ratio = (above: number, below: number): number | null => (below > 0 ? above / below : null);

/** The accuracy within each group. `groupOf` takes a series' position in the panel, and the step, from 0. */
export function accuracyBy(
  judged: Judged[],
  groups: number,
  groupOf: (series: number, step: number) => number,
): Accuracy[] {
  const tallies = Array.from({ length: groups }, () => ({ scaled: 0, count: 0, absolute: 0, signed: 0, volume: 0 }));
  for (const { actuals, forecasts, series, maseScales } of judged) {
    const horizon = actuals.length / series.length;
    actuals.forEach((actual, i) => {
      if (Number.isNaN(actual)) return;
      const seriesIndex = Math.floor(i / horizon);
      const tally = tallies[groupOf(series[seriesIndex], i % horizon)];
      const error = forecasts[i] - actual;
      tally.absolute += Math.abs(error);
      tally.signed += error;
      tally.volume += Math.abs(actual);
      if (Number.isNaN(maseScales[seriesIndex])) return;
      tally.scaled += Math.abs(error) / maseScales[seriesIndex];
      tally.count++;
    });
  }
  return tallies.map(({ scaled, count, absolute, signed, volume }) => ({
    MASE: ratio(scaled, count),
    WAPE: ratio(absolute, volume),
    BIAS: ratio(signed, volume),
  }));
}

export const accuracyOf = (judged: Judged[]): Accuracy => accuracyBy(judged, 1, () => 0)[0];

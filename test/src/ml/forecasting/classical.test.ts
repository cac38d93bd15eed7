import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { etsForecast, fitEts, runEts } from '../../../../src/ml/forecasting/ets.js';
import { seasonalNaive } from '../../../../src/ml/forecasting/seasonality.js';
import { withoutGaps } from '../../../../src/ml/forecasting/series.js';
import { thetaForecast } from '../../../../src/ml/forecasting/theta.js';

const peer = JSON.parse(readFileSync(new URL('../../../fixtures/statsforecast.json', import.meta.url), 'utf8'));
const series = (name) => Float64Array.from(peer.series[name]);
const largestGap = (ours, theirs) => Math.max(...theirs.map((value, i) => Math.abs(ours[i] / value - 1)));
const KINDS = { N: 'none', A: 'additive', M: 'multiplicative' };

test.each(peer.ets)(
  "ETS($model), damped $damped, follows statsforecast's",
  ({ model, damped, rates, first, ...reference }) => {
    const form = { error: KINDS[model[0]], trend: damped ? 'damped' : KINDS[model[1]], season: KINDS[model[2]] };
    const y = series(reference.series);
    const theirs = runEts(y, form, rates, { ...first, indices: Float64Array.from(first.indices) }, 12);
    expect(largestGap(theirs.forecast, reference.forecast)).toBeLessThan(5e-4);
    // Its search moves the first level and indices too, and so can end at another optimum.
    const fitted = fitEts(y, 12, form, 12);
    const errorRatio = Math.exp((fitted.deviance - theirs.deviance) / (2 * y.length));
    expect(errorRatio).toBeLessThan(1.07);
    expect(largestGap(fitted.forecast, reference.forecast)).toBeLessThan(0.03);
  },
);

test.each(['walk', 'seasonal'])("each method is near statsforecast's on the %s series", (name) => {
  expect([...seasonalNaive(series(name), 12, 12)]).toEqual(peer.naive[name]);
  expect(largestGap(thetaForecast(series(name), [12], 12), peer.theta[name])).toBeLessThan(0.005);
  expect(largestGap(etsForecast(series(name), [12], 12), peer.auto[name])).toBeLessThan(0.02);
});

test('smoothing follows a day and a week at once', () => {
  const at = (hour) => 100 + 20 * Math.sin((hour * Math.PI) / 12) - (hour % 168 >= 120 ? 30 : 0);
  const forecast = etsForecast(
    new Float64Array(840).map((_, hour) => at(hour)),
    [24, 168],
    168,
  );
  expect(
    largestGap(
      forecast,
      Array.from(forecast, (_, step) => at(840 + step)),
    ),
  ).toBeLessThan(0.1);
});

test('a gap is filled along a line, or in the shape of the season before', () => {
  expect([...withoutGaps(Float64Array.of(1, NaN, NaN, 7), [1])]).toEqual([1, 3, 5, 7]);
  expect(withoutGaps(Float64Array.of(1, 9, 1, 2, NaN, 2), [3])[4]).toBe(10);
});

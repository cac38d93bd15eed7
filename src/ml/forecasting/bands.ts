// Intervals from the backtest's errors. A regression gives each forecast the size of error to expect, and the errors in
// units of that size give the bounds.
import { recencyWeights, thinnedPlaces, type Outcome } from './backtest.js';
import { seasonsOf } from './calendar.js';
import type { Clues } from './clues.js';
import { dot, ridge } from './ridge.js';
import { bandScale, floorOf, mean, type Panel } from './series.js';
import { sumOf } from './statistics.js';

const MOST_KEPT = 1000;
/** In units of the size that was to be expected. A larger error counts as this one when the sizes are fitted. */
const LARGEST_ERROR = 4;
const ROUNDS = 4;
/** The powers of the signs before a backtest has spoken, in the order of `signsAt`. */
const PRIOR = [0.2, 0.5, 0.15, 0.12, 0.3, 0.6, 0.4, 0.12];
/** The prior counts as much as so many independent errors. */
const PRIOR_ERRORS = 30;
/** Series share shocks, so much of the lopsidedness that a backtest shows is chance. This share is kept. */
const LOPSIDED = 0.5;

/** Forecasts, with what tells how sure they are. */
export interface Estimate {
  forecasts: Float64Array;
  byMethod: Float64Array[];
  clues: Clues;
  floors: Float64Array;
}

/** An outcome, with what was forecast for it. */
export type Judged = Outcome & { forecasts: Float64Array };

export interface Bands {
  powers: number[];
  /** Actual less forecast, in units of the size that was to be expected, lowest first. */
  errors: Float64Array;
}

export interface Bounds {
  low: Float64Array;
  high: Float64Array;
}

/** The logarithms of what may make an error larger than usual for its series and step. */
function signsAt({ forecasts, byMethod, clues, floors }: Estimate, i: number): number[] {
  const horizon = forecasts.length / floors.length;
  const against = (size: number, usual: number, least: number): number =>
    Math.log((size / usual + least) / (1 + least)) || 0;
  const overall = clues.overall[i];
  const disagreement = mean(byMethod.slice(1).map((method) => Math.abs(method[i] - forecasts[i])));
  return [
    1,
    against(overall, clues.atStep[i], 0.1),
    against(clues.latest[i], overall, 0.2),
    against(clues.inSeason[i], overall, 0.1),
    against(clues.inLongSeason[i], overall, 0.1),
    against(forecasts[i], clues.level[i] || NaN, 0.1),
    against(disagreement, clues.atStep[i], 0.2),
    Math.log((i % horizon) + 1) - Math.log((horizon + 1) / 2),
  ];
}

const sizeAt = (powers: number[], estimate: Estimate, i: number): number =>
  estimate.clues.atStep[i] && estimate.clues.atStep[i] * Math.exp(dot(powers, signsAt(estimate, i)));

/** The size of error to expect of each forecast. */
export function expectedErrors({ powers }: Pick<Bands, 'powers'>, estimate: Estimate): Float64Array {
  return estimate.forecasts.map((_, i) => sizeAt(powers, estimate, i));
}

/** In order, and thinned out so that each one kept stands for the same weight. */
export function keptErrors(errors: number[], weights: number[]): Float64Array {
  const order = [...errors.keys()].sort((a, b) => errors[a] - errors[b]);
  const count = Math.min(errors.length, MOST_KEPT);
  const each = sumOf(weights) / count;
  let [next, passed] = [0, 0];
  return new Float64Array(count).map((_, i) => {
    while (next < order.length - 1 && passed + weights[order[next]] < (i + 0.5) * each)
      passed += weights[order[next++]];
    return errors[order[next]];
  });
}

/** An error, in units of the usual one for its series and step. */
interface Case {
  signs: number[];
  error: number;
  weight: number;
}

function casesOf(judged: (Judged & Estimate)[]): Case[] {
  const weights = recencyWeights(judged);
  return judged.flatMap((estimate, at) => {
    const { actuals, forecasts, clues } = estimate;
    return thinnedPlaces(estimate, judged.length)
      .map((i) => ({
        signs: signsAt(estimate, i),
        error: (actuals[i] - forecasts[i]) / clues.atStep[i],
        weight: weights[at],
      }))
      .filter(({ error }) => Number.isFinite(error));
  });
}

/** A gamma regression of the errors' sizes on their signs, drawn towards the prior. Undefined where there are no errors to go by. */
export function fitBands(judged: (Judged & Estimate)[]): Bands | undefined {
  const cases = casesOf(judged);
  if (cases.length === 0) return undefined;
  const weights = cases.map(({ weight }) => weight);
  // The steps of one forecast go together, and so in part do the series.
  const independent = sumOf(judged.map(({ series }) => Math.sqrt(series.length)));
  const penalties = PRIOR.map((_, sign) => (sign === 0 ? 0 : (PRIOR_ERRORS * sumOf(weights)) / independent));
  const rows = cases.map(({ signs }) => signs);
  let changes: Float64Array = new Float64Array(PRIOR.length);
  const powers = (): number[] => PRIOR.map((power, sign) => power + changes[sign]);
  const errorsWith = (fitted: number[]): number[] =>
    cases.map(({ signs, error }) => error / Math.exp(dot(fitted, signs)));
  for (let round = 0; round < ROUNDS; round++) {
    const working = errorsWith(powers()).map(
      (error, i) => dot(changes, rows[i]) + Math.min(LARGEST_ERROR, Math.abs(error)) - 1,
    );
    changes = ridge(rows, working, penalties, weights);
  }
  return { powers: powers(), errors: keptErrors(errorsWith(powers()), weights) };
}

/** The bounds that hold `level` of the values, where errors of these `sizes` are to be expected. They always hold the forecast. */
export function boundsOf(
  errors: Float64Array,
  level: number,
  { forecasts, floors }: Pick<Estimate, 'forecasts' | 'floors'>,
  sizes: Float64Array,
): Bounds {
  const horizon = forecasts.length / floors.length;
  const rankOf = (share: number): number => Math.min(errors.length, Math.ceil(share * (errors.length + 1))) - 1;
  const even = errors.map(Math.abs).sort()[rankOf(level)];
  const rank = rankOf((1 + level) / 2);
  const [below, above] = [-errors[errors.length - 1 - rank], errors[rank]].map(
    (oneSided) => LOPSIDED * Math.max(0, oneSided) + (1 - LOPSIDED) * even,
  );
  return {
    low: forecasts.map((value, i) => Math.max(value - below * sizes[i], floors[Math.floor(i / horizon)])),
    high: forecasts.map((value, i) => value + above * sizes[i]),
  };
}

/** The bands of a model of format 2: a spread for each step in units of a series' `bandScale`, and the errors' sizes in units of that. */
export interface EvenBands {
  spreads: number[];
  sizes: Float64Array;
}

export function evenBounds(
  { spreads, sizes }: EvenBands,
  level: number,
  forecasts: Float64Array,
  panel: Panel,
): Bounds {
  const horizon = spreads.length;
  const season = seasonsOf(panel.calendar).at(0) ?? 1;
  const series = panel.series.map(({ values }) => ({ scale: bandScale(values, season), floor: floorOf(values) }));
  const size = sizes[Math.min(sizes.length, Math.ceil(level * (sizes.length + 1))) - 1];
  const reach = (i: number): number => size * spreads[i % horizon] * series[Math.floor(i / horizon)].scale;
  return {
    low: forecasts.map((value, i) => Math.max(value - reach(i), series[Math.floor(i / horizon)].floor)),
    high: forecasts.map((value, i) => value + reach(i)),
  };
}

// The sums of series. A total is the sum of its parts' forecasts, and its interval allows for how their errors go together.
import { BraiseError } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { recencyWeights } from './backtest.js';
import { boundsOf, keptErrors, type Judged } from './bands.js';
import type { Block } from './forecast-table.js';
import { endOf, floorOf, lastPeriod, mean, type Panel, type Series } from './series.js';
import { sumOf } from './statistics.js';

const CORRELATIONS = [0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1];
/** A total holds the sum of the others at these places from the end, to within this share. The last may be set aside. */
const LATEST = [2, 3, 4, 5, 6];
const ROUNDING = 0.002;

/** The totals of the series that agree in the series columns at the positions `kept`. With none, that of all. */
export interface Level {
  kept: number[];
  /** Between the errors of two series in one total, and the totals' errors in units of the size that this leads one to expect. */
  bands?: { correlation: number; errors: Float64Array };
}

/** Each series' forecasts, and the sizes of error to expect of them. */
export interface Parts {
  forecasts: Float64Array;
  sizes: Float64Array;
}

const keyAt = (kept: number[], { key }: Series): Series['key'] =>
  key.map((part, i) => (kept.includes(i) ? part : null));
const groupsAt = (kept: number[], series: Series[]): number[][] => [
  ...groupBy(series.keys(), (i) => JSON.stringify(keyAt(kept, series[i]))).values(),
];

/** The first columns together, each column by itself, and none. A level that only repeats another, or the series, is left out. */
export function levelsOf({ series, task }: Panel): Level[] {
  const columns = [...task.seriesCols.keys()];
  const groupings = (kept: number[]): string => JSON.stringify(groupsAt(kept, series));
  const seen = new Set([groupings(columns), groupings([])]);
  const first = columns.map((count) => columns.slice(0, count)).reverse();
  const between = [...first, ...columns.map((column) => [column])].filter((kept) => {
    const isNew = !seen.has(groupings(kept));
    seen.add(groupings(kept));
    return isNew;
  });
  return columns.length === 0 ? [] : [...between, []].map((kept) => ({ kept }));
}

/** A published table often has the total among its series. That one is no part. */
function partsAt(kept: number[], series: Series[]): number[][] {
  return groupsAt(kept, series).map((members) => {
    const valueOf = (i: number, back: number): number => series[i].values.at(-back) ?? NaN;
    const sums = LATEST.map((back) => sumOf(members.map((i) => valueOf(i, back))));
    const isTotal = (i: number): boolean =>
      LATEST.every((back, at) => Math.abs((2 * valueOf(i, back)) / sums[at] - 1) < ROUNDING);
    const totals = members.filter(isTotal);
    return totals.length === 1 ? members.filter((i) => i !== totals[0]) : members;
  });
}

/** `places` are positions in `parts`. */
function sumAt(places: number[], { forecasts, sizes }: Parts) {
  const sum = { forecast: 0, inStep: 0, apart: 0 };
  for (const place of places) {
    sum.forecast += forecasts[place];
    sum.inStep += sizes[place];
    sum.apart += sizes[place] ** 2;
  }
  const sizeWith = (correlation: number): number =>
    Math.sqrt(correlation * sum.inStep ** 2 + (1 - correlation) * sum.apart);
  return { forecast: sum.forecast, sizeWith };
}

/** The correlation is the one under which the totals' errors are as large, for their sizes, as the series' own. */
export function fitLevel({ kept }: Level, panel: Panel, judged: (Judged & Parts)[], seriesErrors: Float64Array): Level {
  const { horizon } = panel.task;
  // A total has one error where its parts have many, and so needs more of the early ones.
  const weights = recencyWeights(judged).map(Math.sqrt);
  const all = judged.flatMap((parts, at) => {
    const groups = partsAt(
      kept,
      Array.from(parts.series, (position) => panel.series[position]),
    );
    return groups.flatMap((members) =>
      Array.from({ length: horizon }, (_, step) => {
        const places = members.map((i) => i * horizon + step).filter((place) => !Number.isNaN(parts.actuals[place]));
        const { forecast, sizeWith } = sumAt(places, parts);
        return {
          error: places.reduce((sum, place) => sum + parts.actuals[place], -forecast),
          sizeWith,
          weight: weights[at],
        };
      }),
    );
  });
  const totals = all.filter(({ sizeWith }) => sizeWith(0) > 0);
  if (totals.length === 0) return { kept };
  const counts = totals.map(({ weight }) => weight);
  const errorsWith = (correlation: number): Float64Array =>
    keptErrors(
      totals.map(({ error, sizeWith }) => error / sizeWith(correlation)),
      counts,
    );
  const usual = mean(seriesErrors.map(Math.abs));
  const correlation = CORRELATIONS.find((each) => mean(errorsWith(each).map(Math.abs)) <= usual) ?? 1;
  return { kept, bands: { correlation, errors: errorsWith(correlation) } };
}

/** A level's totals for the periods after the panel's last. A series that ended earlier counts as far as its forecast reaches. */
export function totalsAt({ kept, bands }: Level, panel: Panel, parts: Parts, interval?: number): Block {
  const { horizon } = panel.task;
  const last = lastPeriod(panel);
  const behind = panel.series.map((series) => last - endOf(series));
  const groups = partsAt(kept, panel.series).filter((members) => members.some((i) => behind[i] < horizon));
  const sums = groups.flatMap((members) =>
    Array.from({ length: horizon }, (_, step) => {
      const reaching = members.filter((i) => behind[i] + step < horizon);
      return sumAt(
        reaching.map((i) => i * horizon + behind[i] + step),
        parts,
      );
    }),
  );
  const forecasts = Float64Array.from(sums, ({ forecast }) => forecast);
  const block = {
    keys: groups.map(([first]) => keyAt(kept, panel.series[first])),
    ends: groups.map(() => last),
    values: [forecasts],
    summedOver: panel.task.seriesCols.filter((_, i) => !kept.includes(i)).join(),
  };
  if (interval === undefined) return block;
  if (!bands) throw new BraiseError('This version has no intervals for totals. Train it again.');
  const sizes = Float64Array.from(sums, ({ sizeWith }) => sizeWith(bands.correlation));
  const floorOfAll = (members: number[]): number =>
    members.some((i) => floorOf(panel.series[i].values) < 0) ? -Infinity : 0;
  const { low, high } = boundsOf(
    bands.errors,
    interval,
    { forecasts, floors: Float64Array.from(groups, floorOfAll) },
    sizes,
  );
  return { ...block, values: [forecasts, low, high] };
}

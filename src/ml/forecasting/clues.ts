// What a series' own past says of how far off its forecast will be. A simple forecast's errors stand in for the model's.
import { remembered } from '../../base/maps.js';
import { seasonsOf, shortSeasons } from './calendar.js';
import { stepGroup } from './global-linear.js';
import { LaggedSeries } from './lag-features.js';
import { bandScale, floorOf, mean, withoutGaps, type Panel } from './series.js';

const MOST_ERRORS = 48;
const LATEST_ERRORS = 8;
const SEASONS_BACK = 6;

/** Each has a value for each series and step. All are in the label's units. */
export type Clues = Record<
  /** The usual error so many steps ahead. */
  | 'atStep'
  /** The error one step ahead: over the long run, and of late. */
  | 'overall'
  | 'latest'
  /** The error one step ahead at this place of earlier seasons: the short one, and the long one. */
  | 'inSeason'
  | 'inLongSeason'
  /** The series' level while it made those errors. NaN where it may be negative. */
  | 'level',
  Float32Array
>;

const meanOfKnown = (values: number[]): number => mean(values.filter(Number.isFinite));
const countTo = (length: number): number[] => Array.from({ length }, (_, i) => i);

export function cluesOf({ series, calendar, task: { horizon } }: Panel): Clues {
  const seasons = seasonsOf(calendar);
  const season = seasons.at(0) ?? 1;
  const blank = (): Float32Array => new Float32Array(series.length * horizon);
  const clues = {
    atStep: blank(),
    overall: blank(),
    latest: blank(),
    inSeason: blank(),
    inLongSeason: blank(),
    level: blank(),
  };
  series.forEach(({ values }, i) => {
    const filled = withoutGaps(values, shortSeasons(calendar));
    const lagged = new LaggedSeries(filled, seasons);
    const last = values.length - 1;
    // The first season has no season before it to go by.
    const first = values.length > 1.5 * season ? season : 0;
    const errorAt = (t: number, step: number): number =>
      t - step < first || t > last ? NaN : Math.abs(values[t] - lagged.base(t - step, step));
    const window = Math.min(values.length, Math.max(3 * season, 24, 10 * horizon));
    const targets = countTo(Math.min(window, MOST_ERRORS)).map(
      (back, _, all) => last - Math.floor((back * window) / all.length),
    );
    const fallback = bandScale(values, season);
    const usualAt = (step: number): number => meanOfKnown(targets.map((t) => errorAt(t, step))) || fallback;
    const overall = usualAt(1);
    const atPlace = (target: number, length = NaN, beside = [0]): number => {
      const found = countTo(SEASONS_BACK)
        .flatMap((back) =>
          beside.map((shift) => errorAt(target + shift - (back + Math.ceil((target - last) / length)) * length, 1)),
        )
        .filter(Number.isFinite);
      return mean([...found, overall]);
    };
    const byGroup = new Map<number, number>();
    const from = i * horizon;
    clues.overall.fill(overall, from, from + horizon);
    clues.latest.fill(
      meanOfKnown(countTo(Math.max(LATEST_ERRORS, Math.min(season, 24))).map((back) => errorAt(last - back, 1))),
      from,
      from + horizon,
    );
    clues.level.fill(floorOf(values) === 0 ? mean(filled, values.length - window) : NaN, from, from + horizon);
    for (let step = 1; step <= horizon; step++) {
      clues.atStep[from + step - 1] = remembered(byGroup, stepGroup(step), () => usualAt(step));
      clues.inSeason[from + step - 1] = atPlace(last + step, seasons.at(0));
      // A date falls a day later in each year of 52 weeks.
      clues.inLongSeason[from + step - 1] = atPlace(last + step, seasons.at(1), [-1, 0]);
    }
  });
  return clues;
}

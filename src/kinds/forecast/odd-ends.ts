// Series whose latest values are unlike all that came before, as when an export has zeros for days that are not in yet.
import { DAY_MS } from '../../base/durations.js';
import { seasonsOf, type Calendar } from '../../ml/forecasting/calendar.js';
import { lastPeriod, type Panel, type Series } from '../../ml/forecasting/series.js';

interface Oddity {
  /** `swing` is how far values have lately been from the usual ones. */
  isOdd(value: number, usual: number, largest: number, swing: number): boolean;
  /** How many times a series' own noise its odd values must be off, taken together. */
  noises: number;
}

/** Zeros count apart, since a series that has had slow holidays may never have had a 0. */
const ODDITIES: Oddity[] = [
  { isOdd: (value) => value === 0, noises: 3 },
  {
    // Near zero, as for a temperature, an everyday swing is most of the value.
    isOdd: (value, usual, largest, swing) => value < Math.min(usual / 5, usual - 3 * swing) || value > 8 * largest,
    noises: 6,
  },
];
const LEAST_HISTORY = 8;
/** The noise is a running mean over about this many periods. */
const NOISE_PERIODS = 60;
/** Odd values that last this long, and two weeks, are the series' new level. */
const LEAST_LASTING = 8;

export interface OddEnd {
  series: Series;
  /** How many periods ago the odd values began. */
  periods: number;
  /** The latest of them, and what was usual in its place. */
  value: number;
  usual: number;
}

/** Odd values in a row, as they stood in the period `to`. */
interface Run extends Omit<OddEnd, 'series'> {
  to: number;
  count: number;
}

/** In periods. Each is 1 where the calendar has no such season. */
interface Rhythm {
  week: number;
  year: number;
}

function rhythmOf(calendar: Calendar): Rhythm {
  const seasons = seasonsOf(calendar);
  if (calendar.unit !== 'clock' || calendar.step >= 7 * DAY_MS) return { week: 1, year: seasons.at(0) ?? 1 };
  if (calendar.step < DAY_MS) return { week: seasons.at(-1) ?? 1, year: 1 };
  return { week: seasons.at(0) ?? 1, year: seasons.at(1) ?? 1 };
}

/** The median of the last three values at this time of the week. Of two it is the lower. */
function usualAt(sound: Float64Array, t: number, week: number): number {
  const found: number[] = [];
  for (let at = t - week; at >= 0 && found.length < 3 && at >= t - 2 * LEAST_LASTING * week; at -= week)
    if (!Number.isNaN(sound[at])) found.push(sound[at]);
  const [a = NaN, b = a, c = -Infinity] = found;
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

/** Each period at which the series would have been told of, had it ended there. */
function suspectRuns({ values, start }: Series, { week, year }: Rhythm, oddity: Oddity): Run[] {
  const lasting = Math.max(LEAST_LASTING, 2 * week);
  // Odd values are blanked here, so that they do not become the yardstick for the next.
  const sound = values.slice();
  const suspects: Run[] = [];
  let largest = 0;
  let noise = 0;
  let swing = 0;
  let seen = 0;
  let longest = 0;
  let run: (Pick<Run, 'value' | 'usual' | 'count'> & { from: number }) | undefined;
  for (let t = 0; t < values.length; t++) {
    const value = values[t];
    if (run && t - run.from >= lasting) {
      sound.set(values.subarray(run.from, t), run.from);
      largest = values.subarray(run.from, t).reduce((most, each) => (each > most ? each : most), largest);
      longest = Math.max(longest, run.count);
      run = undefined;
    }
    const usual = usualAt(sound, t, week);
    // Nothing is expected of a day on which the shop is closed, so it neither begins a run nor ends one.
    const isOpen = usual > 0 && !Number.isNaN(value);
    const isAsLastYear = year > 1 && value >= values[t - year] / 2 && value <= 2 * values[t - year];
    if (isOpen && !isAsLastYear && oddity.isOdd(value, usual, largest, swing)) {
      run = { from: run?.from ?? t, count: (run?.count ?? 0) + 1, value, usual };
      sound[t] = NaN;
    } else {
      if (value > largest) largest = value;
      if (isOpen) {
        const periods = Math.min(++seen, NOISE_PERIODS);
        noise += (Math.min(1, Math.abs(value / usual - 1)) - noise) / periods;
        swing += (Math.abs(value - usual) - swing) / periods;
        if (run) longest = Math.max(longest, run.count);
        run = undefined;
      }
    }
    // What the series has done before, such as closing for a holiday, it may do again for a little longer.
    if (run && seen >= LEAST_HISTORY && run.count > 2 * longest && Math.sqrt(run.count) > oddity.noises * noise)
      suspects.push({ ...run, to: start + t, periods: t - run.from + 1 });
  }
  return suspects;
}

/** Among thousands of series, some do something new in every period. So there must be more of them than ever before. */
function areTooMany(now: Run[], earlier: Run[], count: number): boolean {
  const latest = now.filter((run) => run.count >= count);
  const began = latest.reduce((first, { to, periods }) => Math.min(first, to - periods + 1), Infinity);
  const byPeriod = new Map<number, number>();
  for (const run of earlier)
    if (run.count >= count / 2 && run.to < began) byPeriod.set(run.to, (byPeriod.get(run.to) ?? 0) + 1);
  return latest.length > 3 * [...byPeriod.values()].reduce((most, runs) => Math.max(most, runs), 0);
}

function endsWith(panel: Panel, oddity: Oddity): OddEnd[] {
  const last = lastPeriod(panel);
  const rhythm = rhythmOf(panel.calendar);
  const all = panel.series.map((series) => ({ series, runs: suspectRuns(series, rhythm, oddity) }));
  const now = all.flatMap(({ series, runs }) =>
    runs.filter(({ to }) => to === last).map((run) => ({ ...run, series })),
  );
  const earlier = all.flatMap(({ runs }) => runs);
  const counts = [...new Set(now.map(({ count }) => count))].sort((a, b) => a - b);
  const least = counts.find((count) => areTooMany(now, earlier, count)) ?? Infinity;
  return now.filter(({ count }) => count >= least);
}

/** Only of the series that go on to the panel's last period. Those that have been odd for longest come first. */
export function oddEnds(panel: Panel): OddEnd[] {
  const found = new Map(ODDITIES.flatMap((oddity) => endsWith(panel, oddity)).map((end) => [end.series, end]));
  return [...found.values()].sort((a, b) => b.periods - a.periods);
}

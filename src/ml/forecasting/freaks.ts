// Values that a forecast should not learn from: a freak among ordinary ones, and a last period that is not finished.
import { remembered } from '../../base/maps.js';
import { once } from '../../base/once.js';
import { countBelow } from '../../base/sorted.js';
import { MONTH, goesByDays, periodLength, shortSeasons, yearLength, type Calendar } from './calendar.js';
import { deviationsOf, rulerOf, type Deviations } from './deviations.js';
import { etsForecast } from './ets.js';
import { endOf, floorOf, lastPeriod, mean, withoutGaps, type HolidayMarks, type Panel, type Series } from './series.js';

const FEWEST_VALUES = 8;
/** A freak is this many times the series' noise. At the end of a series, less is enough. */
const NOISES = { freak: 4, smooth: 8, atEnd: 3.5, unfinished: 2.5 };
/** And it is off by this factor, or in a very smooth series by the lesser one. One far above all others needs no test of noise. */
const FACTORS = { freak: 2.5, smooth: 1.4, atEnd: 1.5, unfinished: 1.15, overAll: 3.5 };
/** A value that is off by this factor is a freak even if it might be a season's peak. No known column explains its square. */
const WILD = Math.log(6);
/** A deviation is like another from this share of its size. */
const ALIKE = { usual: 0.5, wild: 0.7 };
/** From this share of the series on, they share a peak. */
const SHARED = 0.3;

/** Whether the series does the like a year before or after. A peak such as Black Friday may come a week off. */
function comesEveryYear({ sizes }: Deviations, t: number, calendar: Calendar, alike = ALIKE.usual): boolean {
  const year = yearLength(calendar) ?? 1;
  const days = sizes[t] > 0 ? 7 : 2;
  const slack = year <= 12 ? 0 : Math.ceil((days * year) / 364);
  const near = (then: number): Float64Array => sizes.subarray(Math.max(0, then - slack), Math.max(0, then + slack + 1));
  return year > 1 && [t - year, t + year].some((then) => near(then).some((size) => size / sizes[t] > alike));
}

/** Whether the series does the like at another holiday, or as many days from one. `start` is the period of the first deviation. */
function comesWithHolidays({ sizes }: Deviations, t: number, start: number, holidays: HolidayMarks = {}): boolean {
  const marks = holidays[start + t];
  const sharesMark = (at: number): boolean => holidays[start + at]?.some((mark) => marks?.includes(mark)) ?? false;
  return marks !== undefined && sizes.some((size, at) => at !== t && size / sizes[t] > ALIKE.usual && sharesMark(at));
}

/** Whether the series often leaps like this, as a spare part's orders do. `sorted` has all its deviations. */
function isHabit({ sizes }: Deviations, sorted: Float64Array, t: number, isWild: boolean): boolean {
  const alike = isWild ? ALIKE.wild : ALIKE.usual;
  const below = countBelow(sorted, alike * sizes[t]);
  const beside = [t - 1, t, t + 1].filter((at) => sizes[at] / sizes[t] > alike).length;
  const others = (sizes[t] > 0 ? sorted.length - below : below) - beside;
  return others > (isWild ? 2 + sizes.length / 200 : 1);
}

/** Whether a column that is known ahead has a rare value in this period, such as a promotion. */
function hasKnownCause({ known, values }: Series, t: number): boolean {
  return known.some((column) => {
    const { sizes, noise } = deviationsOf(
      column.slice(0, values.length).map((value) => value || 0),
      [],
    );
    return sizes[t] !== 0 && Math.abs(sizes[t]) >= noise;
  });
}

interface Suspect {
  period: number;
  /** The series has no other year that could show whether this comes back. */
  mayBeSeasonal: boolean;
}

function suspectsIn(series: Series, { calendar, holidays }: Panel): Suspect[] {
  const { values, start } = series;
  if (values.length < FEWEST_VALUES) return [];
  const ruler = rulerOf(values);
  const measured = values.map(ruler.to);
  const secondLargest = measured.filter(Number.isFinite).sort().at(-2) ?? Infinity;
  const year = goesByDays(calendar) ? (yearLength(calendar) ?? 0) : 0;
  const deviations = deviationsOf(measured, shortSeasons(calendar));
  const { sizes, noise } = deviations;
  const leastOnLogs = Math.min(
    Math.log(FACTORS.freak),
    Math.max(Math.log(FACTORS.smooth), NOISES.smooth * noise || Infinity),
  );
  const least = ruler.isLog ? Math.max(NOISES.freak * noise, leastOnLogs) : 2 * NOISES.freak * noise || Infinity;
  const leastAtEnd = ruler.isLog && noise > 0 ? Math.max(NOISES.atEnd * noise, Math.log(FACTORS.atEnd)) : least;
  const sorted = once(() => sizes.filter(Number.isFinite).sort());
  const suspects: Suspect[] = [];
  sizes.forEach((size, t) => {
    // In a noisy series, even a small multiple of the noise is a large factor.
    const isFar = ruler.isLog ? Math.abs(size) > Math.max(WILD, 2.5 * noise) : Math.abs(size) > 3 * least;
    const isWild = isFar || (ruler.isLog && size > 0 && measured[t] > secondLargest + Math.log(FACTORS.overAll));
    if (!(isWild || Math.abs(size) > least || (t === values.length - 1 && Math.abs(size) > leastAtEnd))) return;
    if (isHabit(deviations, sorted(), t, isWild)) return;
    if (comesEveryYear(deviations, t, calendar, isWild ? ALIKE.wild : ALIKE.usual)) return;
    if (comesWithHolidays(deviations, t, start, holidays)) return;
    if (holidays?.[start + t] && !(isWild && size > 0)) return;
    if (size < 2 * WILD && hasKnownCause(series, t)) return;
    const isOnlyYear = t < year && t + year >= values.length && t < values.length - 1;
    suspects.push({ period: start + t, mayBeSeasonal: isOnlyYear && !isWild });
  });
  return suspects;
}

/** Whether the series together end far lower than their own noise explains, as when an export is made in mid-month. */
function endsUnfinished(panel: Panel): boolean {
  const { calendar, holidays } = panel;
  const last = lastPeriod(panel);
  const current = panel.series.filter((series) => endOf(series) === last && floorOf(series.values) === 0);
  const length = current.reduce((most, { values }) => Math.max(most, values.length), 0);
  const explained = current.filter((series) => hasKnownCause(series, last - series.start));
  if (length < FEWEST_VALUES || explained.length > current.length / 2) return false;
  const [sums, usuals] = [0, 1].map(() => new Float64Array(length));
  for (const { values } of current) {
    const usual = mean(values.filter(Number.isFinite));
    values.forEach((value, t) => {
      if (Number.isNaN(value) || usual === 0) return;
      sums[length - values.length + t] += value / usual;
      usuals[length - values.length + t]++;
    });
  }
  const deviations = deviationsOf(
    sums.map((sum, t) => Math.log(sum / usuals[t] + 0.05)),
    shortSeasons(calendar),
  );
  const least = Math.max(NOISES.unfinished * deviations.noise, Math.log(FACTORS.unfinished));
  const t = length - 1;
  return (
    -deviations.sizes[t] > least &&
    !comesEveryYear(deviations, t, calendar) &&
    !comesWithHolidays(deviations, t, last - t, holidays)
  );
}

/** Finds them from the panel's own periods alone. */
export function withFreaksMarked(panel: Panel): Panel {
  if (!panel.task.setsAside) return panel;
  const suspects = panel.series.map((series) => suspectsIn(series, panel));
  const sharing = new Map<number, Suspect[]>();
  for (const suspect of suspects.flat()) remembered(sharing, suspect.period, (): Suspect[] => []).push(suspect);
  const last = lastPeriod(panel);
  // A peak that was seen once may be the season's, if it is a whole month's or if many series have it.
  const isFreak = ({ period, mayBeSeasonal }: Suspect): boolean =>
    !mayBeSeasonal ||
    (periodLength(panel.calendar) < MONTH &&
      (sharing.get(period) ?? []).length < Math.max(3, SHARED * panel.series.length));
  const marked = panel.series.map((series, i) => ({
    ...series,
    freaks: suspects[i].filter(isFreak).map(({ period }) => period),
  }));
  const isEarlier = (period: number): boolean => period < last;
  const sound = marked.map((series) => ({ ...series, values: blanked(series, series.freaks.filter(isEarlier)) }));
  if (panel.cutShort !== last && !endsUnfinished({ ...panel, series: sound }))
    return { ...panel, series: marked, isUnfinished: false };
  const series = marked.map((one) =>
    endOf(one) === last ? { ...one, freaks: [...one.freaks.filter(isEarlier), last] } : one,
  );
  return { ...panel, series, isUnfinished: true };
}

/** The series' values, with gaps in these periods. */
export function blanked({ values, start, freaks }: Series, periods = freaks ?? []): Float64Array {
  return periods.length === 0 ? values : values.map((value, t) => (periods.includes(start + t) ? NaN : value));
}

/** A series keeps its first and last period, so that the forecast is for the same dates. */
function mended(series: Series, seasons: number[]): Float64Array {
  const values = blanked(series);
  if (values === series.values) return values;
  const first = values.findIndex(Number.isFinite);
  const length = values.findLastIndex(Number.isFinite) + 1;
  if (length === 0) return series.values;
  values.fill(values[first], 0, first);
  if (length === values.length) return values;
  const guesses = etsForecast(withoutGaps(values.subarray(0, length), seasons), seasons, values.length - length);
  values.set(
    guesses.map((guess) => Math.max(guess, floorOf(values))),
    length,
  );
  return values;
}

/** The panel to learn and forecast from. */
export function withoutFreaks(panel: Panel): Panel {
  const seasons = shortSeasons(panel.calendar);
  return {
    ...panel,
    series: panel.series.map((series) => ({ ...series, values: mended(series, seasons), freaks: [] })),
  };
}

// Values that a forecast should not learn from: a freak among ordinary ones, and a last period that is not finished.
import { remembered } from '../../base/maps.js';
import { shortSeasons, yearLength, type Calendar } from './calendar.js';
import { deviationsOf, rulerOf, type Deviations } from './deviations.js';
import { etsForecast } from './ets.js';
import { endOf, floorOf, lastPeriod, mean, withoutGaps, type Panel, type Series } from './series.js';

const FEWEST_VALUES = 8;
/** A freak is this many times the series' noise. At the end of a series, a fall needs less. */
const NOISES = { freak: 5, atEnd: 4, unfinished: 2.5 };
/** And it is off by this factor, or in a very smooth series by the lesser one. */
const FACTORS = { freak: 2.5, smooth: 1.25, atEnd: 1.5, unfinished: 1.15 };
/** A value that is off by this factor is a freak even if other series share it, or a known column or a holiday could explain it. */
const WILD = Math.log(6);
/** A deviation is like another from this share of its size. */
const ALIKE = 0.4;
/** What this share of the series do in one period has really happened. */
const SHARED = 0.3;

/** Whether the series does the like a year before or after, give or take a week. */
function comesEveryYear({ sizes }: Deviations, t: number, calendar: Calendar): boolean {
  const year = yearLength(calendar) ?? 1;
  const slack = year <= 12 ? 0 : Math.ceil(year / 52);
  const isAlike = (size: number): boolean => size / sizes[t] > ALIKE;
  return (
    year > 1 &&
    [t - year, t + year].some(
      (then) => then + slack >= 0 && sizes.subarray(Math.max(0, then - slack), then + slack + 1).some(isAlike),
    )
  );
}

/** Whether the series often leaps like this, as a spare part's orders do. */
function isHabit({ sizes }: Deviations, t: number, isWild: boolean): boolean {
  const others = sizes.filter((size, at) => Math.abs(at - t) > 1 && size / sizes[t] > ALIKE).length;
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
  isWild: boolean;
}

function suspectsIn(series: Series, { calendar, holidays }: Panel): Suspect[] {
  const { values, start } = series;
  if (values.length < FEWEST_VALUES) return [];
  const ruler = rulerOf(values);
  const deviations = deviationsOf(values.map(ruler.to), shortSeasons(calendar));
  const { sizes, noise } = deviations;
  const leastOnLogs = Math.min(Math.log(FACTORS.freak), Math.max(Math.log(FACTORS.smooth), 25 * noise));
  const least = ruler.isLog ? Math.max(NOISES.freak * noise, leastOnLogs) : 2 * NOISES.freak * noise || Infinity;
  const leastAtEnd = ruler.isLog ? Math.max(NOISES.atEnd * noise, Math.log(FACTORS.atEnd)) : least;
  const suspects: Suspect[] = [];
  sizes.forEach((size, t) => {
    // In a noisy series, even a small multiple of the noise is a large factor.
    const isWild = ruler.isLog ? Math.abs(size) > Math.max(WILD, 2.5 * noise) : Math.abs(size) > 3 * least;
    if (!(isWild || Math.abs(size) > least || (t === values.length - 1 && -size > leastAtEnd))) return;
    if (comesEveryYear(deviations, t, calendar) || isHabit(deviations, t, isWild)) return;
    const isExplained = holidays?.[start + t] !== undefined || hasKnownCause(series, t);
    if (!isExplained || size > 2 * WILD) suspects.push({ period: start + t, isWild });
  });
  return suspects;
}

/** Whether the series together end far lower than their own noise explains, as when an export is made in mid-month. */
function endsUnfinished(panel: Panel): boolean {
  const { calendar, holidays } = panel;
  const last = lastPeriod(panel);
  const current = panel.series.filter((series) => endOf(series) === last && floorOf(series.values) === 0);
  const length = current.reduce((most, { values }) => Math.max(most, values.length), 0);
  if (
    length < FEWEST_VALUES ||
    holidays?.[last] ||
    current.some((series) => hasKnownCause(series, last - series.start))
  )
    return false;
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
  return -deviations.sizes[length - 1] > least && !comesEveryYear(deviations, length - 1, calendar);
}

/** Finds them from the panel's own periods alone. */
export function withFreaksMarked(panel: Panel): Panel {
  if (!panel.task.setsAside) return panel;
  const suspects = panel.series.map((series) => suspectsIn(series, panel));
  const sharing = new Map<number, Suspect[]>();
  for (const suspect of suspects.flat()) remembered(sharing, suspect.period, (): Suspect[] => []).push(suspect);
  const last = lastPeriod(panel);
  const isFreak = ({ period, isWild }: Suspect): boolean =>
    isWild || period === last || (sharing.get(period) ?? []).length < Math.max(3, SHARED * panel.series.length);
  const marked = panel.series.map((series, i) => ({
    ...series,
    freaks: suspects[i].filter(isFreak).map(({ period }) => period),
  }));
  const isEarlier = (period: number): boolean => period < last;
  const sound = marked.map((series) => ({ ...series, values: blanked(series, series.freaks.filter(isEarlier)) }));
  if (!endsUnfinished({ ...panel, series: sound })) return { ...panel, series: marked, isUnfinished: false };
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

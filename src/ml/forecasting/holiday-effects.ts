// What holidays do to a series. That is taken out of its history, and put back into its forecast, so every method gains from it.
import { groupBy } from '../../base/groups.js';
import { WEEK, periodLength, shortSeasons, type Calendar } from './calendar.js';
import { agreed, deviationsOf, rulerOf, usualAtPlace } from './deviations.js';
import { endOf, withoutGaps, type HolidayMarks, type Panel, type Series } from './series.js';
import { median } from './statistics.js';

/** Beyond this, as on a day when all is closed, a value says too little of what an ordinary day would have had. */
const LARGE_EFFECT = 0.7;
/** Nine in ten normal values lie within this many standard deviations. */
const NINE_IN_TEN = 1.645;

/** Each mark's effect on what the marks before it leave, shrunk towards 0 by how much of it may be noise. */
function effectsOf(observed: { marks: string[]; effect: number }[], noise: number): Map<string, number> {
  const effects = new Map<string, number>();
  const depth = observed.reduce((most, { marks }) => Math.max(most, marks.length), 0);
  for (let level = 0; level < depth; level++) {
    const marked = observed.filter(({ marks }) => level < marks.length);
    for (const [mark, cases] of groupBy(marked, ({ marks }) => marks[level])) {
      if (effects.has(mark)) continue;
      const rests = cases.map(({ marks, effect }) => effect - totalOf(effects, marks));
      // Of an even number of cases, the middle one that is nearer to 0.
      const size = agreed(median(rests), -median(rests.map((rest) => -rest)));
      effects.set(mark, size * Math.max(0, 1 - (2 * noise ** 2) / (cases.length * size ** 2) || 0));
    }
  }
  return effects;
}

function totalOf(effects: Map<string, number>, marks: string[] = []): number {
  return marks.reduce((sum, mark) => sum + (effects.get(mark) ?? 0), 0);
}

interface Ordinary {
  series: Series;
  /** Turns the forecast of an ordinary period into that of the one so many steps ahead, from 0. */
  restore(forecast: number, step: number): number;
}

function ordinary(series: Series, holidays: HolidayMarks, calendar: Calendar): Ordinary {
  const seasons = shortSeasons(calendar);
  const week = periodLength(calendar) < WEEK ? seasons.at(-1) : undefined;
  const { values, start } = series;
  const ruler = rulerOf(values);
  const measured = values.map(ruler.to);
  const others = measured.map((value, t) => (holidays[start + t] && t > 0 ? NaN : value));
  // The same weekday of nearby weeks says best what a day would have had. A year is too far back for that.
  const filled = withoutGaps(others, seasons);
  const usual = week ? filled.map((value, t) => usualAtPlace(others, t, week) || value) : filled;
  const observed = Array.from(measured, (value, t) => ({ marks: holidays[start + t] ?? [], effect: value - usual[t] }));
  const effects = effectsOf(
    observed.filter(({ marks, effect }) => marks.length > 0 && !Number.isNaN(effect)),
    deviationsOf(others, seasons).noise / NINE_IN_TEN,
  );
  const cleared = values.map((value, t) => {
    const effect = totalOf(effects, holidays[start + t]);
    if (effect === 0 || Number.isNaN(value)) return value;
    const isLarge = ruler.isLog && Math.abs(effect) > LARGE_EFFECT && !Number.isNaN(usual[t]);
    const plain = ruler.from(isLarge ? usual[t] : measured[t] - effect);
    return ruler.isLog ? Math.max(0, plain) : plain;
  });
  return {
    series: { ...series, values: cleared },
    restore: (forecast, step) =>
      ruler.from(
        ruler.to(ruler.isLog ? Math.max(0, forecast) : forecast) + totalOf(effects, holidays[endOf(series) + 1 + step]),
      ),
  };
}

/** `restore` takes each series' coming periods, one series after another. */
export function withoutHolidays(panel: Panel): { panel: Panel; restore: (forecasts: Float64Array) => Float64Array } {
  const { holidays, task } = panel;
  if (!holidays) return { panel, restore: (forecasts) => forecasts };
  const all = panel.series.map((series) => ordinary(series, holidays, panel.calendar));
  return {
    panel: { ...panel, series: all.map(({ series }) => series) },
    restore: (forecasts) =>
      forecasts.map((value, i) => all[Math.floor(i / task.horizon)].restore(value, i % task.horizon)),
  };
}

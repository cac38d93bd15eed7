import { describe, expect, test } from 'vitest';
import { describePeriod } from '../../../../src/ml/forecasting/calendar.js';
import { setAsideNotes } from '../../../../src/ml/forecasting/history-warnings.js';
import { readPanel } from '../../../../src/ml/forecasting/read-panel.js';
import { finishForecast, trainForecast } from '../../../../src/ml/forecasting/training.js';
import { listen } from '../../../../src/ml/messages.js';
import { seededRandom, useSession } from '../../../support/session.js';

const { session } = useSession();
const TASK = { labelCol: 'y', timeCol: 't', seriesCols: [], knownCols: [], horizon: 2, gaps: 'auto', setsAside: true };
const range = (count, at) => Array.from({ length: count }, (_, i) => at(i));
const panelOf = (rows, task) => readPanel(session.fromRows(rows), { ...TASK, ...task }, { excluded: [] });
const two = (number) => String(number).padStart(2, '0');

/** By a model without a backtest or trees, which takes no time. */
async function forecastOf(rows, task) {
  const warnings = [];
  listen(session, { warning: (message) => warnings.push(message) });
  const { model } = finishForecast(await panelOf(rows, task), []);
  const forecast = await model.transform(session.fromRows(rows)).collect();
  return { forecast, values: forecast.map(({ prediction }) => prediction), warnings };
}

describe('periods', () => {
  const monthName = (i, month, language = 'en') =>
    new Date(Date.UTC(2001, i)).toLocaleString(language, { month, timeZone: 'UTC' });
  const yearOf = (i, perYear, first = 2020) => first + Math.floor(i / perYear);
  const dayIn = (i) => new Date(Date.UTC(2014, 0, 341 + i));
  const month = (i) => 1 + (i % 12);
  const quarter = (i) => 1 + (i % 4);
  /** 2020 has 53 ISO weeks, and 2014 has 53 that begin on Sunday. */
  const week = (i, first) => (i < 24 ? [first, 30 + i] : [first + 1, i - 23]);

  test.each(
    [
      (i) => `${yearOf(i, 12)}-${two(month(i))}`,
      (i) => `${month(i)}/${yearOf(i, 12)}`,
      (i) => `${two(month(i))}.${yearOf(i, 12, 20)}`,
      (i) => `${yearOf(i, 12)}M${two(month(i))}`,
      (i) => `${monthName(i, 'short')}-${two(yearOf(i, 12, 98) % 100)}`,
      (i) => `${yearOf(i, 12, 49)}-${monthName(i, 'short')}`,
      (i) => `${yearOf(i, 12)} ${monthName(i, 'short').toUpperCase()}`,
      (i) => `${monthName(i, 'long', 'de')} ${yearOf(i, 12)}`,
      (i) => `${yearOf(i, 4)}Q${quarter(i)}`,
      (i) => `Q${quarter(i)} ${yearOf(i, 4)}`,
      (i) => `${quarter(i)}Q${yearOf(i, 4, 10)}`,
      (i) => `FY${yearOf(i, 4, 10)} Q${quarter(i)}`,
      (i) => `${yearOf(i, 2)}-H${1 + (i % 2)}`,
      (i) => `${1980 + i}/${two((81 + i) % 100)}`,
      (i) => `${week(i, 2020)[0]}-W${two(week(i, 2020)[1])}`,
      (i) => `${week(i, 2014)[0]} wk ${week(i, 2014)[1]}`,
      (i) => 100 * week(i, 2020)[0] + week(i, 2020)[1],
      (i) => 100 * yearOf(i, 12) + month(i),
      (i) => 100 * yearOf(i, 12, 20) + month(i),
      (i) => 10 * yearOf(i, 4) + quarter(i),
      (i) => Number(new Date(Date.UTC(2023, 10, 26 + i)).toISOString().slice(0, 10).replaceAll('-', '')),
      (i) => 2001 + i,
      (i) => 140101 + 10_000 * Math.floor((i + 340) / 365) + 100 * dayIn(i).getUTCMonth() + dayIn(i).getUTCDate() - 1,
      (i) => `${two(month(i))}${yearOf(i, 12)}`,
      (i) => Number(`${yearOf(i, 12)}${month(i)}`),
      (i) => Number(`${yearOf(i, 12)}.${two(month(i))}`),
      (i) => `${monthName(3 * i, 'short')}-${monthName(3 * i + 2, 'short')} ${yearOf(i, 4)}`,
      (i) => `${yearOf(i, 4)}/${yearOf(i, 4, 21)} Q${quarter(i)}`,
      (i) => ({ fiscalYear: `FY${yearOf(i, 12)}`, month: monthName(i + 3, 'long') }),
      (i) => ({ year: `${yearOf(i, 12)}-${yearOf(i, 12, 21)}`, month: monthName(i + 6, 'short') }),
      (i) => ({ year: yearOf(i, 12), month: month(i) }),
      (i) => ({ month: monthName(i, 'long'), year: yearOf(i, 12) }),
      (i) => ({ year: yearOf(i, 4), part: quarter(i) }),
      (i) => ({ date: new Date(Date.UTC(2024, 0, 1 + Math.floor((i + 12) / 24))), hour: (i + 12) % 24 }),
      (i) => ({ date: new Date(Date.UTC(2024, 0, 1 + Math.floor((i + 11) / 24))), hour: 1 + ((i + 11) % 24) }),
      (i) => ({ year: 2024, month: 2, day: 27 + Math.floor((i + 12) / 24), at: `${two((i + 12) % 24)}:00` }),
    ].map((timeAt) => [
      JSON.stringify(timeAt(0)),
      (i) => (typeof timeAt(i) === 'object' ? timeAt(i) : { t: timeAt(i) }),
    ]),
  )('%s comes out as it was written', async (_, timeAt) => {
    const rows = range(36, (i) => ({ ...timeAt(i), y: 10 + i }));
    const { forecast, values } = await forecastOf(rows, { timeCol: Object.keys(timeAt(0)).join() });
    expect(forecast).toMatchObject([timeAt(36), timeAt(37)]);
    expect(Math.abs(values[0] - 46)).toBeLessThan(1.5);
  });

  test.each([
    ['cannot be read from "Jul-01"', range(60, (i) => `${i < 31 ? 'Jul' : 'Aug'}-${two(1 + (i % 31))}`)],
    ['cannot be read from "2021Q5"', [...range(7, (i) => `${yearOf(i, 4)}Q${quarter(i)}`), '2021Q5']],
    ['fit no calendar', range(30, (i) => 100 * yearOf(i, 13) + 1 + (i % 13))],
  ])('are refused: %s', async (message, times) => {
    await expect(panelOf(times.map((t) => ({ t, y: 1 })))).rejects.toThrow(message);
  });

  test('a row with neither a time nor a label is no period', async () => {
    const rows = [
      ...range(8, (i) => ({ t: `2020-${two(month(i))}`, y: 5 })),
      { t: 'p = provisional', y: null },
      { t: null, y: null },
    ];
    expect((await forecastOf(rows)).forecast[0]).toEqual({ t: '2020-09', prediction: 5 });
  });

  test('years and quarters among the months are set aside, and a footnote mark is no part of a period', async () => {
    const months = range(30, (i) => ({ t: `${yearOf(i, 12)} ${monthName(i, 'short')}${i > 27 ? ' (p)' : ''}`, y: 5 }));
    const { forecast, warnings } = await forecastOf([{ t: '2020', y: 60 }, { t: '2020 Q1', y: 15 }, ...months]);
    expect(forecast[0]).toEqual({ t: '2022 Jul', prediction: 5 });
    expect(warnings).toEqual(['Set aside 2 rows of longer periods, such as "2020".']);
  });

  test('only the hour that a clock change repeats may have two rows', async () => {
    const hours = (day, twice) => {
      const rows = range(96, (i) => ({ t: new Date(Date.UTC(2023, 9, day, i)), y: 10 }));
      return [...rows, { ...rows[twice], y: 12 }];
    };
    expect((await panelOf(hours(28, 26))).series[0].values[26]).toBe(11);
    await expect(panelOf(hours(10, 26))).rejects.toThrow('Two rows are in the period of "2023-10-11 02:00:00"');
  });

  test('a week that is dated a day early keeps its period', async () => {
    const { series } = await panelOf(
      range(30, (i) => ({ t: new Date(Date.UTC(2024, 0, 5 + 7 * i - Number(i === 12))), y: 100 + i })),
    );
    expect([...series[0].values]).toEqual(range(30, (i) => 100 + i));
  });
});

test('a label with a unit is read as numbers, unless its units differ', async () => {
  const rows = range(12, (i) => ({ t: i, y: i === 4 ? '..' : `${(1200.5 + i).toLocaleString('de')} €` }));
  expect([...(await panelOf(rows)).series[0].values.subarray(3, 6)]).toEqual([1203.5, NaN, 1205.5]);
  await expect(panelOf(rows.with(2, { t: 2, y: '12 kg' }))).rejects.toThrow(
    'holds "12 kg", and only numbers in one unit',
  );
});

test('a total among the series is not added to them', async () => {
  const rows = range(12, (t) => ({ t, north: 10 + t, south: 30, total: 40 + t }));
  const { values } = await forecastOf(rows, { labelCol: '*', horizon: 1, totals: true });
  expect(values[3]).toBeCloseTo(values[0] + values[1], 8);
});

describe('dirt', () => {
  const dayAt = (i) => new Date(Date.UTC(2024, 0, 1 + i));
  const daily = (count = 200, seed = 1) => {
    const random = seededRandom(seed);
    return range(count, (i) => ({
      t: dayAt(i),
      y: Math.round(100 + 20 * Math.sin((2 * Math.PI * i) / 7) + 6 * random()),
    }));
  };
  const changed = (at, change) => (rows) => rows.with(at, { ...rows.at(at), ...change });

  test.each([
    ['Set aside 1 freak value: "9999" in "2024-07-14"', changed(-5, { y: 9999 })],
    ['Set aside 1 freak value: "230"', changed(-1, { y: 230 })],
    ['Set aside 1 freak value: "0"', changed(-2, { y: 0 })],
    ['Set aside 1 freak value: "-999"', changed(-2, { y: -999 })],
    ['Set aside 2 freak values', (rows) => changed(-3, { y: 1200 })(changed(-4, { y: 1000 })(rows))],
    ['Set aside the last period, "2024-07-18"', changed(-1, { y: 70 })],
    [
      'dated "2042-02-03". It lies far after all others, and may stand for "2024-02-03"',
      changed(33, { t: new Date('2042-02-03') }),
    ],
    ['dated "2025-01-05"', changed(4, { t: new Date('2025-01-05') })],
    ['dated "2024-12-03"', changed(71, { t: new Date('2024-12-03') })],
    ['dated "9999-12-31"', (rows) => [...rows, { t: new Date('9999-12-31'), y: 100 }]],
    ['dated "1970-01-01". It lies far before', (rows) => [...rows, { t: new Date(0), y: 100 }]],
    ['Set aside both rows dated "2024-03-10"', changed(100, { t: new Date('2024-03-10') })],
    ['1 row between the periods (1 day)', (rows) => [...rows, { t: new Date('2024-03-10T12:30Z'), y: 100 }]],
    ['has a gap from "2024-04-19" to "2024-07-17"', (rows) => rows.toSpliced(109, 90)],
  ])('does not move the forecast, and is told of: %s', async (told, spoil) => {
    const [clean, dirty] = [
      await forecastOf(daily(), { horizon: 7 }),
      await forecastOf(spoil(daily()), { horizon: 7 }),
    ];
    expect(clean.warnings).toEqual([]);
    expect(dirty.warnings).toEqual([expect.stringContaining(told)]);
    expect(dirty.forecast[0].t).toEqual(dayAt(200));
    expect(Math.max(...dirty.values.map((value, i) => Math.abs(value - clean.values[i])))).toBeLessThan(4);
  });

  test('a holiday does not hide a freak or an unfinished period near it', async () => {
    const notesOn = async (rows) => setAsideNotes(await panelOf(rows, { holidays: 'US' }));
    expect(await notesOn(changed(186, { y: 1500 })(daily()))).toEqual([
      expect.stringContaining('"1500" in "2024-07-05"'),
    ]);
    expect(await notesOn(changed(-1, { y: 30 })(daily(187)))).toEqual([expect.stringContaining('the last period')]);
  });

  test('a freak is kept on request', async () => {
    const { values, warnings } = await forecastOf(changed(-1, { y: 9999 })(daily()), { setsAside: false });
    expect([values[0] > 200, warnings]).toEqual([true, []]);
  });

  const scaled = (factorAt, count) => daily(count).map((row, i) => ({ ...row, y: row.y * factorAt(i) }));
  test.each([
    ['a peak that comes each year', scaled((i) => (i === 330 || i === 701 ? 8 : 1), 720)],
    ['orders that come in lumps', scaled((i) => (i % 23 === 15 ? 5 : 1))],
    ['a step to a new level', scaled((i) => (i < 190 ? 1 : 4))],
    [
      'a promotion',
      scaled((i) => (i === 150 ? 4 : 1)).map((row, i) => ({ ...row, promo: i === 150 })),
      { knownCols: ['promo'] },
    ],
    ['a holiday', scaled((i) => (i === 185 ? 0.1 : 1)), { holidays: 'US' }],
    ['the only December', range(20, (i) => ({ t: new Date(Date.UTC(2023, i)), y: i === 11 ? 350 : 100 + (i % 5) }))],
  ])('%s is no freak', async (_, rows, task) => {
    expect(setAsideNotes(await panelOf(rows, task))).toEqual([]);
  });

  test('an unfinished period shows in all series together, where it is lost in the noise of each', async () => {
    const random = seededRandom(2);
    const rows = range(40, (shop) =>
      range(30, (t) => ({ shop, t, y: (t === 29 ? 70 : 100) * (0.5 + random()) })),
    ).flat();
    expect(setAsideNotes(await panelOf(rows, { seriesCols: ['shop'] }))).toEqual([
      expect.stringContaining('the last period, "29"'),
    ]);
  });

  test('a table whose gaps would take gigabytes is refused, with the date', async () => {
    const rows = range(200, (shop) =>
      [...daily(10), { t: new Date('9999-12-31'), y: 1 }].map((row) => ({ ...row, shop })),
    ).flat();
    await expect(panelOf(rows, { seriesCols: ['shop'] })).rejects.toThrow('gap is from "2024-01-10" to "9999-12-31"');
  });
});

describe('gaps', () => {
  const random = seededRandom(8);
  const parts = range(30, (part) =>
    range(60, (t) => ({ part, t, y: t === 0 || random() < 0.3 ? Math.ceil(3 * random()) : 0 })),
  ).flat();
  const valuesOf = async (rows, task) =>
    (await panelOf(rows, { seriesCols: ['part'], ...task })).series.map(({ values }) => [...values]);
  const sold = parts.filter(({ y }) => y > 0);

  test('are zeros where counts have no others', async () => {
    expect(await valuesOf(sold)).toEqual(await valuesOf(parts));
    expect((await valuesOf(sold, { gaps: 'unknown' }))[0]).toContainEqual(NaN);
    expect((await valuesOf([...sold, { part: 99, t: 1, y: 0 }]))[0]).toContainEqual(NaN);
  });

  test('a sparse series is forecast by its mean, so that the forecasts add up to the sales', async () => {
    const { model } = await trainForecast(await panelOf(sold, { seriesCols: ['part'] }), session, 2);
    const forecast = await model.transform(session.fromRows(sold)).collect();
    expect(Math.abs(forecast.reduce((sum, row) => sum + row.prediction, 0) / forecast.length - 0.6)).toBeLessThan(0.15);
  });

  test('are unknown in a hole of the whole export, and in a series that is far from 0', async () => {
    const steady = range(60, (t) => ({ part: 99, t, y: 500 + t })).toSpliced(5, 1);
    const values = await valuesOf([...sold, ...steady].filter(({ t }) => t < 40 || t > 45));
    expect([values[0].slice(40, 46), values[30][5]]).toEqual([range(6, () => NaN), NaN]);
    expect(values[0].slice(0, 40)).toEqual((await valuesOf(parts))[0].slice(0, 40));
  });

  test('leave a stray date unknown', async () => {
    const rows = range(80, (i) => ({ t: new Date(Date.UTC(i === 41 ? 2042 : 2024, 0, 1 + i)), y: 1 + (i % 3) })).filter(
      (_, i) => i % 9 !== 0,
    );
    const { series, calendar } = await panelOf(rows);
    const unknown = series[0].values.findIndex(Number.isNaN);
    expect([describePeriod(calendar, series[0].start + unknown), series[0].values[8]]).toEqual(['2024-02-11', 0]);
  });
});

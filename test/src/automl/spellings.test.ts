import { describe, expect, test } from 'vitest';
import { labelledRows, planByConfig } from '../../../src/automl/no-code.js';
import { noCodeRecipe } from '../../../src/kinds/no-code-recipe.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { Evaluation } from '../../../src/evaluation/evaluation.js';
import { NumberParser } from '../../../src/ml/features/number-parser.js';
import { listen } from '../../../src/ml/messages.js';
import { useReading } from '../../support/reading.js';
import { seededRandom } from '../../support/session.js';

const { parse, session } = useReading();
const config = new ConfigProperties({ 'evaluation.labelColumn': 'y' });
const warnings = [];
listen(session, { warning: (text) => warnings.push(text), note: () => undefined });

/** A synthetic table whose label is a number that `spell` writes out. */
async function spelled(spell, size = 3000) {
  const random = seededRandom(3);
  const lines = Array.from({ length: 150 }, () => Math.floor(random() * size)).map((n) => `${spell(n)}\t${n}`);
  return (await parse(`v\ty\n${lines.join('\n')}\n`)).data;
}

/** What the planned stages make of each text. */
async function numbersFor(data, texts) {
  const { stages } = await planByConfig(config, data);
  const { params } = stages.find(({ type }) => type === 'NumberParser');
  const rows = await new NumberParser(params).transform(session.fromRows(texts.map((v) => ({ v })))).collect();
  return rows.map((row) => row[params.outputCol]);
}

const local = (locale, options) => (n) => n.toLocaleString(locale, options);
const clock = (locale, options) => (n) =>
  new Date(n * 60_000).toLocaleTimeString(locale, { timeZone: 'UTC', ...options });

describe('text is learned from as numbers', () => {
  test.each([
    ['de-DE', { style: 'currency', currency: 'EUR', maximumFractionDigits: 0 }],
    ['fr-FR', { style: 'currency', currency: 'EUR' }],
    ['de-CH', { style: 'currency', currency: 'CHF' }],
    ['pt-BR', { style: 'currency', currency: 'BRL' }],
    ['sv-SE', { style: 'currency', currency: 'SEK' }],
    ['ja-JP', { style: 'currency', currency: 'JPY' }],
    ['en-US', { style: 'currency', currency: 'USD', currencySign: 'accounting' }],
    ['en-GB', { style: 'unit', unit: 'kilometer-per-hour' }],
    ['de-DE', { style: 'unit', unit: 'kilogram' }],
    ['en-US', { style: 'unit', unit: 'mile', unitDisplay: 'long' }],
  ])('%s %o', async (locale, options) => {
    const spell = local(locale, options);
    expect(await numbersFor(await spelled(spell), [1, 999, 1234, -25_000].map(spell))).toEqual([1, 999, 1234, -25_000]);
  });

  test.each([
    ['en-US', { timeStyle: 'short' }],
    ['en-GB', { timeStyle: 'medium' }],
    ['fr-CA', { timeStyle: 'short' }],
  ])('times in %s %o', async (locale, options) => {
    const spell = clock(locale, options);
    expect(await numbersFor(await spelled(spell, 1440), [spell(15), spell(750), '18:30'])).toEqual([0.25, 12.5, 18.5]);
  });

  test.each(['TIME', 'INTERVAL'])('a column of type %s', async (type) => {
    const data = (await spelled(clock('en-GB'), 1440)).withColumn('v', `v::${type}`);
    expect((await planByConfig(config, data)).notes).toContain('Times, as hours: "v".');
  });

  test('a label with a currency makes a regression', async () => {
    const data = (await spelled(local('de-DE', { style: 'currency', currency: 'EUR' }))).select('y as x', 'v as y');
    const rows = await (await labelledRows(config, data)).collect();
    expect(rows.map((row) => row.y)).toEqual(rows.map((row) => row.x));
  });

  test('another unit is a blank, with a warning, and a column of numbers is taken as it is', async () => {
    const data = await spelled(local('de-DE', { style: 'unit', unit: 'kilogram' }));
    expect(await numbersFor(data, ['5 kg', '500 g'])).toEqual([5, null]);
    expect(warnings.at(-1)).toContain('"v", "500 g" counts as blank');
    expect(await numbersFor(data, [1.234])).toEqual([1.234]);
  });

  test('a value in the other style is read right, with a warning where it could be either', async () => {
    const data = await spelled((n) => `${(n + 5000.5).toLocaleString('de-DE')} m²`, 90_000);
    expect(await numbersFor(data, ['3718.72', '39.690 m²', '39,690 m²'])).toEqual([3718.72, 39_690, 39_690]);
    expect(warnings.at(-1)).toContain('"39,690 m²" is read as 39690');
  });

  test('but not codes, nor amounts in mixed units', async () => {
    const withOther = async (spell) => (await spelled(spell)).withColumn('other', 'y % 7');
    expect((await planByConfig(config, await withOther((n) => `C${n}`))).notes).toContain('Left out as IDs: "v".');
    const { stages } = await planByConfig(config, await withOther((n) => (n % 2 ? `${n} g` : `${n / 1000} kg`)));
    expect(stages.map(({ type }) => type)).not.toContain('NumberParser');
    expect(warnings.at(-1)).toContain('its units differ');
  });
});

test('a part of a date that never changes is left out', async () => {
  const partsOf = async (expression) => {
    const data = session.sql(`select ${expression} as at, i * 1.5 as y from range(40) t(i)`);
    return (await planByConfig(config, data)).stages[0].params.parts;
  };
  const days = ['epochDays', 'month', 'day', 'dayOfWeek', 'dayOfYear'];
  expect(await partsOf(`timestamp '2021-01-01' + to_days(i::INT)`)).toEqual(days);
  expect(await partsOf(`timestamp '2021-01-01' + to_hours(25 * i)`)).toEqual([...days, 'hour']);
  expect(await partsOf(`date '2021-01-01' + 7 * i::INT`)).not.toContain('dayOfWeek');
});

test('an infinity scores like the largest value', async () => {
  const data = session.sql('select sin(i) as a, cos(3 * i) as b, 2 * a - b as y from range(200) t(i)');
  const model = await noCodeRecipe.pipeline.train(config, data);
  const rows = [1e30, Infinity, -1e30, -Infinity].map((b) => ({ a: 0, b }));
  const [large, infinite, small, negative] = (await model.transform(session.fromRows(rows)).collect()).map(
    (row) => row.prediction,
  );
  expect([infinite, negative]).toEqual([large, small]);
  expect(large).toBeLessThan(small);
});

test('the classes that only test rows have are known, with their rows', async () => {
  const data = session.sql(`select sin(i) as a, if(a > 0, 'up', 'down') as y from range(60) t(i)`);
  const test = session.fromRows(['up', 'flat', 'flat', 'odd'].map((y) => ({ a: 0, y })));
  const evaluation = await Evaluation.of(config, await noCodeRecipe.pipeline.train(config, data), test);
  expect(await evaluation.unseenClasses()).toEqual({ classes: ['flat', 'odd'], rows: 3 });
});

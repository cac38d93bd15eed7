import { expect, test } from 'vitest';
import { signOfOtherUnits } from '../../../src/checks/rules/other-units.js';
import { profileColumn } from '../../../src/model/profile.js';
import { seededRandom } from '../../support/session.js';

const random = seededRandom(11);
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
const sample = (length, draw) => ({ sampled: length, values: Array.from({ length }, draw) });
const DRAWS = {
  even: () => 100 * random(),
  skewed: () => 50 * Math.exp(normal()),
  narrow: () => 75 + 9 * normal(),
  mostlyZero: () => (random() < 0.93 ? 0 : 20 + 80 * random()),
  signed: () => 30 * normal(),
};
const judge = (trained, now, type = 'DOUBLE') =>
  signOfOtherUnits(profileColumn({ name: 'v', type }, sample(3000, trained)), sample(300, now));

test.each(Object.keys(DRAWS))('%s values: a change of unit is found, and a change of level is not', (kind) => {
  const draw = DRAWS[kind];
  for (const factor of [10, 0.1, 100, 1000, 60, 0.01, 0.001])
    expect(
      judge(draw, () => factor * draw()),
      factor,
    ).toMatch('other units');
  for (const factor of [1, 0.5, 1.3, 1.6, 2, 3])
    expect(
      judge(draw, () => factor * draw()),
      factor,
    ).toBeUndefined();
});

test('so are pounds, degrees Fahrenheit and another currency', () => {
  const [celsius, price] = [() => 15 + 6 * normal(), (unit) => () => `${unit}${(900 * random()).toFixed(2)}`];
  expect(judge(DRAWS.narrow, () => 2.2046 * DRAWS.narrow())).toMatch('other units');
  expect(judge(celsius, () => 32 + 1.8 * celsius())).toMatch('other units');
  expect(judge(price('$'), price('€'), 'VARCHAR')).toMatch('another unit');
  expect(judge(price('$'), price('$'), 'VARCHAR')).toBeUndefined();
});

test('a season that training saw is none, however strong', () => {
  const inMonth = (month) => (({ 6: 0.1, 11: 12 })[month] ?? 1) * (50 + 50 * random());
  const year = () => inMonth(Math.floor(12 * random()));
  for (const month of [0, 6, 11])
    expect(
      judge(year, () => inMonth(month)),
      month,
    ).toBeUndefined();
  expect(judge(DRAWS.signed, () => 0.01)).toBeUndefined();
});

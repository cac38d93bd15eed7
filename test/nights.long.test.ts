import { beforeAll, describe, expect, test } from 'vitest';
import { accidentsOf } from '../bench/nights/accidents.js';
import { packedCalendar } from '../bench/nights/calendar.js';
import { measure } from '../bench/nights/measures.js';
import { PLAYS, play } from '../bench/nights/play.js';

describe.each(Object.keys(PLAYS))('41 synthetic nights of the %s play', (name) => {
  let records, misses;

  beforeAll(async () => {
    records = await play(name, { nights: 41, seed: 1, calendar: packedCalendar });
    ({ misses } = measure(records));
  }, 400_000);

  const missed = (target) => misses.filter((miss) => miss.target === target);

  test('have a jump that matters, and every accident', () => {
    const jump = records.findIndex((record) => record.jump);
    expect(records[jump].yardstick).toBeGreaterThan(1.1 * records[jump - 1].yardstick);
    expect(records.flatMap(({ accident }) => accident?.kind ?? []).sort()).toEqual(
      accidentsOf(PLAYS[name].task).sort(),
    );
  });

  test('promote no model that is truly worse', () => expect(missed('bad promotion')).toEqual([]));

  test('catch up with the jump in two weeks', () => expect(missed('slow after a jump')).toEqual([]));

  test("keep the mean error near the yardstick's", () => expect(missed('mean error')).toEqual([]));

  test('find every accident that changes what is learned', () => expect(missed('silent accident')).toEqual([]));

  // Some twenty clean nights cannot show a rate of 2%. At that rate one finding is likely enough, and two are not.
  test('have a finding on at most one clean night', () => expect(missed('false alarm').slice(1)).toEqual([]));
});

import { expect, test } from 'vitest';
import { mix32 } from '../../../src/base/hash.js';
import { findCopies, identifiesRows, tellsRowsApart } from '../../../src/data/copies.js';
import { seededRandom } from '../../support/session.js';

const random = seededRandom(2);
const repeatsIn = (values) => findCopies(Int32Array.from(values.flatMap((value) => [mix32(value), value]))).repeats;
const draws = (count, kinds, skew = 1) => Array.from({ length: count }, () => Math.floor(kinds * random() ** skew));

test('rows that are drawn independently, from any distribution, are never taken for a reloaded table', () => {
  for (const count of [30, 200, 2000, 20_000]) {
    for (const kinds of [5, 24, count / 3, count, 5 * count, 100 * count]) {
      for (const skew of [1, 2, 5])
        expect(repeatsIn(draws(count, kinds, skew)), [count, kinds, skew].join()).not.toBe('reloaded');
    }
  }
  expect(repeatsIn(draws(2201, 24))).toBe('natural');
  expect(repeatsIn(draws(2000, 4000))).toBe('natural');
});

test.each([40, 300, 5000])('any part of %i distinct rows that is loaded again counts as copies', (count) => {
  const rows = Array.from({ length: count }, (_, i) => i);
  for (const share of [0.01, 0.1, 0.3, 0.6, 1])
    expect(repeatsIn([...rows, ...rows.slice(0, share * count)]), String(share)).not.toBe('natural');
  expect(repeatsIn([...rows, ...rows, ...rows])).toBe('reloaded');
});

test('so does a table that had some equal rows before it was loaded twice', () => {
  const rows = draws(2000, 4000);
  expect(repeatsIn([...rows, ...rows])).toBe('reloaded');
});

const LARGE = 600_000;

test.each([
  ['all differ', (row) => row, true],
  ['were loaded twice', (row) => row % (LARGE / 2), true],
  ['are of three kinds', (row) => row % 3, false],
  ['meet by chance', () => Math.floor((random() * LARGE) / 2), false],
  ['are half of one kind', (row) => (row % 2 === 0 ? 1 : row + 2), false],
])('a sample judges a key as all rows do, where they %s', (_, valueAt, expected) => {
  const keys = new Int32Array(LARGE * 2);
  for (let row = 0; row < LARGE; row++) {
    const value = valueAt(row);
    keys.set([mix32(value), mix32(value + LARGE)], row * 2);
  }
  expect([tellsRowsApart(keys), identifiesRows(findCopies(keys))]).toEqual([expected, expected]);
});

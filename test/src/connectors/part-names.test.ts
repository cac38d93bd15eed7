import { expect, test } from 'vitest';
import { hashJson } from '../../../src/base/hash.js';
import { isPartName, nameParts } from '../../../src/connectors/files/part-names.js';
import { seededRandom } from '../../support/session.js';

test('names sort in row order, however parts come and go, and few parts are renamed', () => {
  const random = seededRandom(7);
  const contents = [];
  let names = [];
  let renamed = 0;
  for (let round = 0; round < 300; round++) {
    // Some contents repeat, as two files with the same rows do.
    contents.splice(
      Math.floor(random() * (contents.length + 1)),
      Number(random() < 0.3),
      hashJson(round > 200 && random() < 0.2 ? -1 : round),
    );
    const next = nameParts(contents, names);
    expect(next.every(isPartName)).toBe(true);
    expect([...new Set(next)].sort()).toEqual(next);
    if (round <= 200) renamed += next.filter((name) => !names.includes(name)).length - 1;
    names = next;
  }
  expect(renamed).toBe(0);
});

test('where there is no room between two parts, all are named anew', () => {
  const [a, b, c] = [1, 2, 3].map(hashJson);
  const tight = [a, c].map((content, i) => `part-00000000000${i + 1}-${content.slice(0, 16)}.braise.parquet`);
  const names = nameParts([a, b, c], tight);
  expect(names.toSorted()).toEqual(names);
  expect(names.map((name) => name.slice(18, 34))).toEqual([a, b, c].map((content) => content.slice(0, 16)));
});

import { expect, test } from 'vitest';
import { agreementOf } from '../../../src/evaluation/agreement.js';

const scores = Float64Array.from({ length: 1000 }, (_, row) => row);
const agreement = (labelOf) => agreementOf({ kind: 'regression', predictions: scores, labels: scores.map(labelOf) });

test('a perfect order has a correlation of 1 however rare the high labels are, but is then worth fewer rows', () => {
  expect(agreement((score) => 7 * score + 3)).toEqual({ correlation: 1, rows: 1000 });
  expect(agreement((score) => Number(score >= 980))).toEqual({ correlation: 1, rows: expect.closeTo(58.8, 1) });
  expect(agreement((score) => -score).correlation).toBe(-1);
  expect(agreement(() => 5)).toBeUndefined();
});

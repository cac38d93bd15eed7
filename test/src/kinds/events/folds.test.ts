import { expect, test } from 'vitest';
import { Session } from '../../../../src/data/dataframe.js';
import { foldsOf } from '../../../../src/ml/folds.js';
import { useSession } from '../../../support/session.js';

const { session } = useSession();
const plan = { by: 'time', column: 'as_of', seed: 0, idColumns: ['who', 'as_of'], entityColumn: 'who' };
const inRun = new Session(session.database, { ...session.host, resampling: () => plan });

/** Each case's fold, at 60 cut-offs. */
async function foldsFor(entities) {
  const cases = inRun.sql(
    `select range // ${entities} as as_of, range % ${entities} as who from range(${60 * entities})`,
  );
  const { ofRow } = await foldsOf(cases, 60 * entities, { folds: 5 }, 0);
  expect(new Set(ofRow).size).toBe(5);
  return [...ofRow];
}

test("all of an entity's cases are in one fold", async () => {
  const folds = await foldsFor(50);
  expect(folds).toEqual(folds.map((_, row) => folds[row % 50]));
});

test('of a few entities, a fold has stretches of time', async () => {
  const folds = await foldsFor(3);
  expect(folds).toEqual(folds.map((_, row) => folds[row - (row % 12)]));
});

// A recipe's components need no server to be tested. Run this with: node --test recipe.test.mjs
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ConfigProperties, openSession } from 'braise';
import { loadRecipe } from 'braise/testing';

const recipe = await loadRecipe(new URL('recipe.ts', import.meta.url));

test("each store's week gets the sales of the week before", async (t) => {
  const session = openSession();
  t.after(() => session.close());
  const sales = session.fromRows([
    { store: 'North', date: new Date('2025-01-13'), sales: 20 },
    { store: 'South', date: new Date('2025-01-13'), sales: 70 },
    { store: 'North', date: new Date('2025-01-06'), sales: 10 },
  ]);
  const rows = await recipe.transformer.transform(new ConfigProperties(), sales).collect();
  assert.deepEqual(
    rows.map((row) => row.lastWeek),
    [10, null, null],
  );
});

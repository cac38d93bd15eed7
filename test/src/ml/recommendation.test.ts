import { expect, test } from 'vitest';
import { ALS } from '../../../src/ml/recommendation/als.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session } = useSession();

test('an item with one good rating seldom beats those that many users like', async () => {
  const random = seededRandom(1);
  const ratings = [];
  for (let user = 0; user < 200; user++) {
    for (let item = 0; item < 60; item++)
      if (random() < 0.4) ratings.push({ user, item: `known${item}`, rating: 1.5 + item / 25 + 2 * random() - 1 });
    if (user < 20) ratings.push({ user, item: `rare${user}`, rating: 5 });
  }
  const model = await new ALS().fit(session.fromRows(ratings));
  const firsts = model.params.users.map((user) => model.recommend(user, 1)[0].item);
  expect(firsts.filter((item) => item.startsWith('rare')).length).toBeLessThan(firsts.length / 4);
});

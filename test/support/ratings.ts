import { seededRandom } from './session.js';

export const ITEMS = Array.from({ length: 12 }, (_, item) => `0${item}`);
export const USERS = Array.from({ length: 40 }, (_, user) => `u${user}`);

/** Synthetic ratings. "all" has rated every item, and each user like "once3" only one. */
export function syntheticRatings() {
  const random = seededRandom(4);
  const usual = USERS.flatMap((user, u) =>
    ITEMS.flatMap((item, i) => (random() < 0.5 ? [{ user, item, rating: (u + i) % 2 ? 1 : 4 + random() }] : [])),
  );
  const all = ITEMS.map((item) => ({ user: 'all', item, rating: 3 }));
  const once = ITEMS.map((item, i) => ({ user: `once${i}`, item, rating: 2 }));
  return [...usual, ...all, ...once];
}

/** Writes `ratings.csv`, and `NAME.ts` with these stages. */
export function withRatings(project, name, stages = 'new ALS({ rank: 2 })') {
  const lines = syntheticRatings().map((row) => Object.values(row).join());
  project.write('ratings.csv', ['user,item,rating', ...lines, ''].join('\n'));
  project.write(
    `${name}.ts`,
    `import { ALS, Pipeline, StringIndexer, defineRecipe } from 'braise';
    export default defineRecipe({ name: '${name}', pipeline: { apply: () => new Pipeline([${stages}]) } });`,
  );
  return { recipe: `${name}.ts`, data: 'ratings.csv' };
}

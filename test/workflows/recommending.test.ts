import { afterAll, beforeAll, expect, test } from 'vitest';
import { RowLog } from '../../src/registry/row-log.js';
import { serverlessProject } from '../support/projects.js';
import { ITEMS, USERS, syntheticRatings, withRatings } from '../support/ratings.js';
import { batchScores, testModel } from '../support/serving.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const ratings = syntheticRatings();
const asRows = (users) => users.map((user) => ({ user }));
const unratedBy = (user) => ITEMS.filter((item) => !ratings.some((row) => row.user === user && row.item === item));
const itemsOf = (lists, user) => lists.filter((row) => row.user === user).map(({ item }) => item);
const top = (count) => ({ overrides: { 'score.top': count } });

beforeAll(() => braise.ok('train', withRatings(project, 'films')));

test('each user gets, once, the unrated items that score best as pairs', async () => {
  const model = await testModel(project, 'films');
  const expected = [];
  for (const user of USERS) {
    const pairs = await model.score(unratedBy(user).map((item) => ({ user, item })));
    const best = pairs.sort((a, b) => b.prediction - a.prediction).slice(0, 2);
    expected.push(...best.map((pair, at) => ({ ...pair, rank: at + 1 })));
  }
  const asked = asRows([...USERS, 'all', ...USERS]);
  expect(await batchScores(project, 'films', asked, { ...top(2), partitionRows: 15 })).toEqual(expected);
  expect(await model.score(asked, { top: 2 })).toEqual(expected);
});

test('a user who is in several pieces of a file gets one list, and no list is logged as predictions', async () => {
  project.write('visits.csv', `user\n${'u1\nu2\n'.repeat(2000)}`);
  const overrides = { 'read.pieceBytes': 4000, 'score.top': 1, 'evaluation.idColumns': 'user' };
  await braise.ok('score', { recipe: 'films', data: 'visits.csv', out: 'visits.jsonl', overrides });
  expect(project.lines('visits.jsonl').map(JSON.parse)).toMatchObject([{ user: 'u1' }, { user: 'u2' }]);
  expect(await new RowLog(braise.store, 'predictions', 'films').batches()).toEqual([]);
});

test('an unseen user gets the most rated items, with a warning', async () => {
  project.write('new.csv', 'user\nu1\nnobody\n');
  const { warnings } = await braise.ok('score', { recipe: 'films', data: 'new.csv', out: 'new.jsonl' });
  expect(warnings).toEqual([expect.stringMatching(/has not seen 1 of 2 users/)]);
  const timesRated = (item) => ratings.filter((row) => row.item === item).length;
  const given = itemsOf(project.lines('new.jsonl').map(JSON.parse), 'nobody');
  expect(given.map(timesRated)).toEqual(
    ITEMS.map(timesRated)
      .sort((a, b) => b - a)
      .slice(0, 10),
  );
});

test.each([
  ['IDs', undefined],
  [
    'indexed IDs',
    `new StringIndexer({ inputCols: ['user', 'item'], outputCols: ['u', 'i'] }), new ALS({ userCol: 'u', itemCol: 'i', rank: 2 })`,
  ],
])('without a refit, what was rated in the test rows is still left out, by %s', async (_, stages) => {
  const training = { ...withRatings(project, 'tested', stages), name: stages ? 'indexed' : 'direct' };
  const { metrics } = await braise.ok('train', { ...training, overrides: { 'retrain.refit': false } });
  const users = [...new Set(ratings.map(({ user }) => user))];
  const lists = await batchScores(project, training.name, asRows(users), top(99));
  for (const user of users) expect(itemsOf(lists, user).sort(), user).toEqual(unratedBy(user).sort());
  // The test still ranks those items, or it could never find one.
  expect(metrics.NDCG).toBeGreaterThan(0.5);
});

test('--where picks the users, and --keep the recommendations', async () => {
  const request = { where: "user = 'once0'", overrides: { 'score.keep': 'rank = 3' } };
  const lists = await batchScores(project, 'films', asRows(['u1', 'once0']), request);
  expect(lists).toMatchObject([{ user: 'once0', rank: 3 }]);
});

test('a column that may be the item under another name gets a warning', async () => {
  project.write('renamed.csv', 'user,items\nu1,01\n');
  const { warnings } = await braise.ok('score', { recipe: 'films', data: 'renamed.csv', out: 'out.csv' });
  expect(warnings).toEqual([expect.stringMatching(/no column "item".*"items"/)]);
});

test('what a list cannot give is refused', async () => {
  project.write('users.csv', 'user,name\nu1,Ann\n');
  const score = (request) => braise.ok('score', { recipe: 'films', data: 'users.csv', out: 'out.csv', ...request });
  await expect(score({ overrides: { 'score.interval': 0.9 } })).rejects.toThrow(/no reasons or intervals/);
  await expect(score({ out: 'users.csv' })).rejects.toThrow(/^check failed.*"name"/);
  const model = await testModel(project, 'films');
  await expect(model.score([{ user: 'u1', item: '01' }], { top: 2 })).rejects.toThrow(/users and no items/);
  await expect(model.score([{ user: 'u1' }], { top: 0 })).rejects.toThrow(/"?top"?/);
  await expect(model.score([{ user: 'u1' }], { interval: 0.9 })).rejects.toThrow(/no reasons or intervals/);
});

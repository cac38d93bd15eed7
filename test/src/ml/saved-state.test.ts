import { expect, test } from 'vitest';
import { Estimator, Pipeline, SQLTransformer } from '../../../apps/sdk/index.js';
import { Session } from '../../../src/data/dataframe.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();

/** Notes what it finds, and saves its own column's name. */
class Resumable extends Estimator {
  static found = [];
  async fit({ session }) {
    Resumable.found.push(await session.restoreState());
    await session.saveState(this.params.col);
    return new SQLTransformer({ statement: 'select * from __THIS__' });
  }
}

const [x, y] = ['x', 'y'].map((col) => new Resumable({ col }));

test.each([
  ['in a pipeline', (data) => new Pipeline([x, y]).fit(data), ['x', 'y']],
  ['fitted by hand', async (data) => [await x.fit(data), await y.fit(data)], ['x', 'y']],
  ['fitted twice', async (data) => [await x.fit(data), await x.fit(data.limit(1))], ['x', 'x']],
])('an estimator gets back only what it saved in an earlier attempt: %s', async (_, fitAll, restored) => {
  const saved = new Map();
  const slot = (name) => ({ save: async (value) => saved.set(name, value), restore: async () => saved.get(name) });
  const attempt = async () => {
    Resumable.found = [];
    const host = { ...session.host, state: slot('own'), stateOfStage: slot };
    await fitAll(new Session(session.database, host).fromRows([{ x: 1, y: 2 }]));
    return Resumable.found;
  };
  expect(await attempt()).toEqual([undefined, undefined]);
  expect(await attempt()).toEqual(restored);
});

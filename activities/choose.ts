import pMap from 'p-map';
import { BraiseError } from '../src/base/errors.js';
import { listNames, shorten } from '../src/base/text.js';
import type { Activities } from '../src/contracts/activities.js';
import type { Ref } from '../src/contracts/values.js';
import { bestFirst, rankTrials, type Search, type Trial, type TrialTable } from '../src/recipe/search.js';
import { READS_AT_ONCE, type Store } from '../src/store/store.js';

const MAX_SHOWN = 40;

async function rank(store: Store, input: { search: Ref; results: Ref[] }): Promise<[Search, TrialTable]> {
  const search = await store.getValue<Search>(input.search);
  const results = await pMap(input.results, (ref) => store.getValue<Trial & { unread: string[] }>(ref), READS_AT_ONCE);
  const unread = results[0].unread.filter((key) => results.every((result) => result.unread.includes(key)));
  if (unread.length > 0) {
    throw new BraiseError(
      `The recipe's tuning tries ${listNames(unread)}, which no pipeline reads from the config. Correct the key.`,
    );
  }
  return [search, rankTrials(search, results)];
}

export async function narrow(store: Store, input: Parameters<Activities['narrow']>[0]): Promise<number[]> {
  const [, table] = await rank(store, input);
  return bestFirst(table).slice(0, input.keep);
}

/** Picks the winner of a search, and stores it with the table of all trials. */
export async function choose(
  store: Store,
  input: Parameters<Activities['choose']>[0],
): ReturnType<Activities['choose']> {
  const [search, table] = await rank(store, input);
  const { params, score } = table.trials[table.best];
  if (score === null) throw new Error('The best trial has no score.');
  const brief = (value: unknown): unknown =>
    typeof value === 'object' || typeof value === 'string'
      ? shorten(typeof value === 'string' ? value : JSON.stringify(value), 100)
      : value;
  const shown = Object.entries(params)
    .slice(0, MAX_SHOWN)
    .map(([name, value]) => [name.slice(0, 100), brief(value)] as const);
  return {
    choice: await store.putValue(search.choices[table.best], 'the best trial'),
    trials: await store.putValue(table, 'the trials'),
    tuning: { metric: table.metric, score, trials: table.trials.length, best: Object.fromEntries(shown) },
  };
}

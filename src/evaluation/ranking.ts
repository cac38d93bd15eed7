import { meanOver, type RankingOutcomes } from './outcomes.js';

// Means over users, of their top k, as Spark's RankingMetrics has them.

const discount = (place: number): number => 1 / Math.log2(place + 2);

export function meanAveragePrecision(of: RankingOutcomes): number {
  return meanOver(of, (liked, user) => {
    let found = 0;
    const sum = of.hits.reduce((total, hit, place) => total + (hit[user] ? ++found / (place + 1) : 0), 0);
    return sum / Math.min(liked, of.k);
  });
}

export function normalisedGain(of: RankingOutcomes): number {
  return meanOver(of, (liked, user) => {
    const gain = of.hits.reduce((sum, hit, place) => sum + hit[user] * discount(place), 0);
    return gain / of.hits.reduce((sum, _, place) => sum + (place < liked ? discount(place) : 0), 0);
  });
}

export function meanReciprocalRank(of: RankingOutcomes): number {
  return meanOver(of, (_, user) => 1 / (of.hits.findIndex((hit) => hit[user]) + 1 || Infinity));
}

/** From each user's liked items, and the items that the model put first for that user. */
export function rankingOutcomes<Item>(k: number, users: { liked: Set<Item>; ranked: Item[] }[]): RankingOutcomes {
  return {
    kind: 'ranking',
    k,
    labels: Float64Array.from(users, ({ liked }) => liked.size || NaN),
    hits: Array.from({ length: k }, (_, place) =>
      Float64Array.from(users, ({ liked, ranked }) => Number(liked.has(ranked[place]))),
    ),
  };
}

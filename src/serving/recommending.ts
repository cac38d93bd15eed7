// Answers a request that names users and no items with each user's best items.
import { BraiseError } from '../base/errors.js';
import { formatCount } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Recommender } from '../ml/recommendation/recommender.js';
import { listLength } from '../model/extras.js';
import type { ScoreRequest } from './requests.js';
import { rowOf, valuesOf, type LoadedScorer, type Answer } from './scoring.js';

/** An answer is held in memory, and is many times as long as its request. */
const MAX_RECOMMENDATIONS = 1_000_000;

export function topWithoutUsers(): BraiseError {
  return new BraiseError('"top" is for a recommender that is given users and no items. Leave it out.');
}

export async function recommendTo(
  { config }: LoadedScorer,
  recommender: Recommender,
  rows: DataFrame,
  request: ScoreRequest,
): Promise<Answer> {
  const users = recommender.usersIn(rows);
  const count = recommender.longestList(listLength(request, request.top, config));
  if (count * (await users.count()) > MAX_RECOMMENDATIONS)
    throw new BraiseError(
      `That asks for more than ${formatCount(MAX_RECOMMENDATIONS)} recommendations. Send fewer users, or a lower "top".`,
    );
  const values = await valuesOf(recommender.recommend(users, count));
  const warning = await recommender.warningOn(users);
  return {
    rows: values.map((row) => rowOf(recommender.columns, row)),
    recommends: true,
    ...(warning && { warnings: [warning] }),
  };
}

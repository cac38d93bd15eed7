import type { DataFrame } from './dataframe.js';
import { persistWhole } from './persist.js';

/** The same rows in one new file, for a table that several queries will read. */
export async function stored(data: DataFrame): Promise<DataFrame> {
  const { session } = data;
  return session.fromLayout(await persistWhole(session.database, await data.relation()));
}

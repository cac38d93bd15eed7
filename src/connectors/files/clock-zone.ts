// A timestamp is stored in UTC. The zone that its offsets show is kept beside a forecast's time column, whose seasons go by it.
import { MINUTE_MS } from '../../base/durations.js';
import { zoneWith } from '../../base/zones.js';
import type { Database } from '../../data/database.js';
import { isSameName } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { Guess } from './guesses.js';
import type { Source } from './source.js';

/** Undefined for times in UTC, and for offsets that no one zone has. */
export async function zoneOfTimes(
  database: Database,
  source: Source,
  guesses: Guess[],
  { localTimeColumn }: Reading,
): Promise<{ column: string; zone: string } | undefined> {
  const zoned = guesses.filter(({ candidates }) => candidates.at(0)?.type === 'TIMESTAMP WITH TIME ZONE');
  const column = zoned.find((guess) => isSameName(guess.column.name, localTimeColumn?.()))?.column.name;
  if (column === undefined) return undefined;
  const text = `trim(${quoteName(column)})`;
  const instant = `epoch_ms(try_cast(${text} as TIMESTAMPTZ))`;
  const wall = String.raw`epoch_ms(try_cast(regexp_replace(${text}, '(:\d\d(\.\d+)?)([+-][\d:]+|Z| UTC)$', '\1') as TIMESTAMP))`;
  const stretches = await database.textRows(
    `select (wall - instant)::VARCHAR, min(instant)::VARCHAR, max(instant)::VARCHAR
     from (select ${instant} as instant, ${wall} as wall from (${source.query})) where wall - instant is not null
     group by wall - instant, instant // ${30 * 24 * 60 * MINUTE_MS}::BIGINT`,
  );
  const offsets = stretches.flatMap(([ahead, ...ends]) =>
    ends.map((end) => ({ instant: Number(end), ahead: Number(ahead) })),
  );
  const zone = offsets.some(({ ahead }) => ahead !== 0) ? zoneWith(offsets) : undefined;
  return zone === undefined ? undefined : { column, zone };
}

import { formatTime } from '../../base/text.js';
import type { Check } from '../check.js';

/** A tick that waited its turn for this long is no backfill. */
const SAME_TIME_MS = 60_000;

export const backfill: Check = {
  name: 'backfill',
  holds: {
    when: "its tick is earlier than the champion's, as in a backfill, and it was trained on other rows",
    isUnsettled: true,
  },
  challenger({ champion, loaded, tick }) {
    if (tick === undefined || champion.lineage?.data === loaded) return undefined;
    const asOf = champion.asOf ?? champion.createdAt;
    if (Date.parse(asOf) - Date.parse(tick) <= SAME_TIME_MS) return undefined;
    const trained = formatTime(new Date(tick).toISOString());
    return { hold: `it was trained as of ${trained}, and version ${champion.version} as of ${formatTime(asOf)}` };
  },
};

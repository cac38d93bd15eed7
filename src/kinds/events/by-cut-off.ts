import type { DataFrame } from '../../data/dataframe.js';
import { mapText, readText } from '../../ml/whole-columns.js';
import { partsOfKey } from '../../monitor/keys.js';
import type { Matches } from '../../monitor/matches.js';
import type { LiveView } from '../kind.js';
import { parseCutOff } from './design.js';

/** One run may score many moments, so a case's period is that of its cut-off. That is the second part of its key. */
export async function viewByCutOff(matches: Matches, rows: DataFrame): Promise<LiveView> {
  const times = mapText(await readText(rows, 'key'), (key) => parseCutOff(partsOfKey(key)[1]));
  return { matches: { ...matches, times } };
}

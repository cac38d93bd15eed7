// The champion's test rows are loaded as they were. If it does worse on them now, the transformer has changed them.
import { formatNumber } from '../../base/text.js';
import type { Check } from '../check.js';
import { hasErrorJumped, isMuchWorse, recordedValue } from '../decline.js';

export const faultyLookup: Check = {
  name: 'faulty lookup',
  holds: {
    when: "on the champion's unchanged test rows, its error has tripled or both models do 10% worse than it did. A joined table is probably faulty",
    waivedBy: ['ignore', 'recipeChanged'],
  },
  async winner(facts) {
    const { champion, metric, label } = facts;
    const now = await facts.onOldTestRows?.();
    if (!now) return undefined;
    // A feature that ages harms the champion too, but slowly, and leaves the challenger alone.
    const haveBothLost = [now.challenger, now.champion].every((value) => isMuchWorse(champion, metric, value));
    if (!haveBothLost && !hasErrorJumped(champion, metric.name, now.champion)) return undefined;
    const change = `from ${formatNumber(recordedValue(champion, metric.name))} to ${formatNumber(now.champion)}`;
    return {
      column: label,
      hold: `version ${champion.version}'s ${metric.name} on its own test rows has gone ${change}, as if a table that the transformer joins had a fault`,
    };
  },
};

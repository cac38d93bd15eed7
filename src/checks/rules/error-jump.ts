// Faulty new rows make the champion miss by even more than the challenger, so the model that has learned them wins.
import type { Check } from '../check.js';
import { describeJump, hasErrorJumped } from '../decline.js';

export const errorJump: Check = {
  name: 'error jump',
  holds: { when: "its error is three times what the champion's was", waivedBy: ['ignore', 'recipeChanged'] },
  winner({ champion, metric, value, label, hasFailedBaseline }) {
    if (hasFailedBaseline || !hasErrorJumped(champion, metric.name, value)) return undefined;
    return { column: label, hold: `${describeJump(champion, metric.name, value)}, as if the data had a fault` };
  },
};

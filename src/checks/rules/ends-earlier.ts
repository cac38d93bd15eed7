import type { Check } from '../check.js';

export const endsEarlier: Check = {
  name: 'ends earlier',
  holds: { when: "in a split by time, its data ends earlier than the champion's", waivedBy: ['recipeChanged'] },
  async challenger(facts) {
    const { version, lineage } = facts.champion;
    const lastTime = await facts.lastTime();
    const isEarlier = lastTime !== undefined && lastTime < (lineage?.lastTime ?? -Infinity);
    return isEarlier ? { hold: `its data ends earlier than version ${version}'s` } : undefined;
  },
};

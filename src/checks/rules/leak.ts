// A column that gives the label away wins any comparison.
import { ConfigProperties } from '../../config/properties.js';
import { setting } from '../../config/settings.js';
import type { ConfigLayers } from '../../contracts/values.js';
import { isSameName } from '../../data/field.js';
import { leakWarning } from '../../evaluation/leaks.js';
import type { Check } from '../check.js';
import type { ChallengerFacts } from '../gate-facts.js';

async function excludedByChampion({ store, champion }: ChallengerFacts): Promise<string[]> {
  const { config, overrides } = await store.getValue<ConfigLayers>(champion.objects.settings);
  return setting(new ConfigProperties({ ...config, ...overrides }), 'exclude');
}

export const leak: Check = {
  name: 'leak',
  finds: { kind: 'leak', when: 'one feature alone gives the label away, where it did not for the live model' },
  holds: {
    when: "it uses a leaking column that the champion's table lacked, or that the champion excluded",
    waivedBy: ['ignore'],
  },
  model({ usage: { leaks, label }, liveUsage, isNoCode }) {
    if (label === undefined) return undefined;
    return leaks
      .filter((column) => !liveUsage?.leaks.includes(column))
      .map((column) => ({ column, message: leakWarning(column, label, isNoCode), isStanding: !liveUsage }));
  },
  async winner(facts) {
    const { champion, columns } = facts;
    const leaks = columns?.usage.leaks.filter((name) => !columns.championReads.includes(name)) ?? [];
    if (leaks.length === 0) return undefined;
    // Another recipe may read a new column on purpose, but not one that somebody had taken out.
    const isSameRecipe = await facts.hasRecipeOf(champion);
    const excluded = await excludedByChampion(facts);
    return leaks
      .filter((column) => isSameRecipe || excluded.some((name) => isSameName(name, column)))
      .map((column) => ({
        column,
        hold: `it uses "${column}", which gives the label away and which version ${champion.version} does without`,
      }));
  },
};

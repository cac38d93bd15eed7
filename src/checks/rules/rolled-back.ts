import { rollbacksIn } from '../../registry/aliases.js';
import { Registry } from '../../registry/registry.js';
import { DamagedError } from '../../store/documents.js';
import type { Check } from '../check.js';

export const rolledBack: Check = {
  name: 'rolled back',
  holds: { when: 'it has the code and config of a version that was rolled back' },
  async challenger(facts) {
    const { name } = facts.champion;
    const registry = new Registry(facts.store);
    const hasSameRecipe = async (number: number): Promise<boolean> => {
      const version = (await registry.readIntact(name, [number])).at(0);
      try {
        return version !== undefined && (await facts.hasRecipeOf(version, 'keys in use'));
      } catch (error) {
        // Rolling back is the way out of a version that the store has lost, so that version must not hold its successors.
        if (error instanceof DamagedError) return false;
        throw error;
      }
    };
    for (const { version, promotedSince } of rollbacksIn(await registry.history(name)).reverse()) {
      if (!(await hasSameRecipe(version))) continue;
      const isPromotedAgain = (await Promise.all(promotedSince.map(hasSameRecipe))).includes(true);
      if (!isPromotedAgain) return { hold: `it has the code and config of version ${version}, which was rolled back` };
    }
    return undefined;
  },
};

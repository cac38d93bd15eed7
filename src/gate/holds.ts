// Asks the checks for reasons to hold a challenger. No test rows can answer those: on an export with a fault, the model that
// was trained on the fault does best.
import { once } from '../base/once.js';
import type { Check } from '../checks/check.js';
import { Findings } from '../checks/findings.js';
import type { Hold } from '../checks/changes.js';
import type { ChallengerFacts, Win } from '../checks/gate-facts.js';
import { checkSettings } from '../checks/settings.js';
import { planOrNone } from '../config/resampling.js';
import { lastTimeOf } from '../model/training-rows.js';
import type { ModelVersion } from '../registry/model-version.js';
import { hasSameRecipe } from './same-recipe.js';
import { blocked, held, type Gate } from './scope.js';
import type { Verdict } from './verdict.js';

function factsOf({ scope, input, inUse, changes, tick }: Gate, champion: ModelVersion): ChallengerFacts {
  return {
    store: scope.store,
    config: scope.config,
    champion,
    changes,
    loaded: input.loaded.ref,
    tick,
    // All rows count here, since labels that come late do not make an export an old one.
    lastTime: async () => lastTimeOf(await scope.open(input.data), planOrNone(scope.config), undefined),
    hasRecipeOf: (version, keys) => hasSameRecipe(inUse, version, keys),
  };
}

function verdictOf({ holds }: Check, { because }: Hold): Verdict {
  return holds?.isUnsettled ? held(because, 'unsettled') : blocked(because);
}

/** The first hold in the order of the checks. Later checks are not asked. */
async function firstHold(
  gate: Gate,
  champion: ModelVersion,
  stored: Hold[],
  hook: Parameters<Findings['ask']>[0],
): Promise<Verdict | undefined> {
  const isSameRecipe = once(() => hasSameRecipe(gate.inUse, champion));
  for (const check of gate.checks.filter(({ holds }) => holds)) {
    // A new filter may drop rows on purpose, and whoever changes a recipe is there to look at the result.
    if (check.holds?.waivedBy?.includes('recipeChanged') && !(await isSameRecipe())) continue;
    const found = new Findings([check], checkSettings(gate.scope.config));
    await found.ask(hook);
    const hold = stored.find((earlier) => earlier.check === check.name) ?? found.holds.at(0);
    if (hold) return verdictOf(check, hold);
  }
  return undefined;
}

/** Braise's checks hold only against a champion, so a hold here is from one of the recipe's. */
export function holdFirstModel({ changes }: Gate): Verdict | undefined {
  const hold = changes.holds.at(0);
  return hold && blocked(hold.because);
}

export function holdBeforeComparing(gate: Gate, champion: ModelVersion): Promise<Verdict | undefined> {
  const facts = factsOf(gate, champion);
  return firstHold(gate, champion, gate.changes.holds, (check) => check.challenger?.(facts));
}

export function holdWinner(gate: Gate, champion: ModelVersion, win: Win): Promise<Verdict | undefined> {
  const facts = { ...factsOf(gate, champion), ...win };
  return firstHold(gate, champion, [], (check) => check.winner?.(facts));
}

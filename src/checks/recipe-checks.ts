// The checks that a recipe lists. They warn, stop and hold through the same code as Braise's.
import { BraiseError } from '../base/errors.js';
import type { ConfigProperties } from '../config/properties.js';
import type { Tables } from '../model/fingerprints.js';
import type { RecipeCheck } from '../recipe/recipe-check.js';
import type { Recipe } from '../recipe/recipe.js';
import type { Check, Sign } from './check.js';
import type { Findings } from './findings.js';
import type { Hold } from './changes.js';

/** Keeps a recipe's check apart from one of Braise's with the same name. */
const PREFIX = 'recipe: ';
/** A check may give a message for each row. Later ones are only counted. */
const MAX_MESSAGES = 3;

function asCheck({ name, holds }: RecipeCheck): Check {
  const when = "the recipe's check finds a fault";
  return { name: PREFIX + name, finds: { kind: name, when }, holds: holds ? { when } : undefined };
}

export function recipeChecks({ checks = [] }: Recipe): Check[] {
  return checks.map(asCheck);
}

export function isRecipeHold({ check }: Hold): boolean {
  return check.startsWith(PREFIX);
}

function expectMessages(result: unknown, name: string): string[] {
  const isMessage = (item: unknown): item is string => typeof item === 'string' && item.trim() !== '';
  if (Array.isArray(result) && result.every(isMessage)) return result;
  throw new BraiseError(
    `The check "${name}" must return an array with a message for each fault, and an empty one if there is none.`,
  );
}

function signOf({ name, holds }: RecipeCheck, messages: string[], more: number): Sign {
  const text = [...messages, ...(more > 0 ? [`(${more} more)`] : [])].join(' ');
  const message = `The check "${name}" found: ${text}`;
  return holds ? { message, stop: message, hold: `it fails the check "${name}" (${text})` } : { message };
}

/** `conceal` puts placeholders for the row values in a check's messages. */
export async function runRecipeChecks(
  found: Findings,
  { recipe, config }: { recipe: Recipe; config: ConfigProperties },
  { loaded, data }: Tables,
  conceal: (messages: string[]) => Promise<string[]>,
): Promise<void> {
  for (const check of recipe.checks ?? []) {
    const tasks: string[] = check.when ? [check.when] : ['train', 'score'];
    if (!tasks.includes(config.task)) continue;
    const messages = expectMessages(await check.run(config, data, { loaded }), check.name);
    if (messages.length === 0) continue;
    const shown = await conceal(messages.slice(0, MAX_MESSAGES));
    found.add(asCheck(check), signOf(check, shown, messages.length - shown.length));
  }
}

import { UsageError } from './errors.js';

/** The names of recipes and models, which go into task queues, file names and commands as they are. */
export const NAME_PATTERN = /^[A-Za-z0-9][\w.-]{0,99}$/;
export const NAME_RULE =
  'A name is up to 100 letters, digits, dots, dashes and underscores, and starts with a letter or digit';

export function checkName(name: string): string {
  if (NAME_PATTERN.test(name)) return name;
  throw new UsageError(`"${name}" is not a valid name. ${NAME_RULE}.`);
}

/** The task queue that a recipe's workers poll. */
export function taskQueueOf(recipe: string): string {
  return `braise-${recipe}`;
}

// What would stop a schedule's next run, as far as this machine can see.
import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { hasDatePlaceholder } from '../../src/base/dates.js';
import { environmentVariable } from '../../src/base/environment.js';
import { isSealed, unseal } from '../../src/base/sealed.js';
import { INPUT_KEYS, OUTCOMES_KEY, variableOf } from '../../src/config/keys.js';
import { configOf, type Schedule } from './schedule.js';

export interface Fault {
  text: string;
  remedy: string;
}

function lostKeys(schedule: Schedule): Fault[] {
  const locked = Object.entries(configOf(schedule)).filter(
    ([, value]) => isSealed(value) && unseal(value) === undefined,
  );
  return locked.map(([key]) => ({
    text: `The home lacks the secrets.key that opens "${key}" for the schedule "${schedule.id}".`,
    remedy: `Put that file back, or give the value again with "braise schedule update ${schedule.id} --set ${key}=VALUE".`,
  }));
}

/** Its recipe's file, its folder, and the key to its secrets. */
export function lostFiles(schedule: Schedule): Fault[] {
  const {
    id,
    file,
    input: { directory, keptCode },
  } = schedule;
  const remedy = `Restore it, or run "braise schedule update ${id} RECIPE" in the project's folder.`;
  const lost = (what: string, path: string | undefined): Fault[] =>
    path && !existsSync(path) ? [{ text: `The ${what} of the schedule "${id}" is gone: ${path}.`, remedy }] : [];
  return [...lost('folder', directory), ...lost('recipe', keptCode ? undefined : file), ...lostKeys(schedule)];
}

/** An export may be written only just before the tick, so these are less sure. */
export function missingData(schedule: Schedule): Fault[] {
  const config = configOf(schedule);
  return [...Object.values(INPUT_KEYS), OUTCOMES_KEY].flatMap((key) => {
    const path = config[key];
    const isPlainFile =
      typeof path === 'string' && isAbsolute(path) && !hasDatePlaceholder(path) && !/[*?[]/.test(path);
    if (!isPlainFile || existsSync(path)) return [];
    const remedy = `Put it there before the next tick, or name another with "braise schedule update ${schedule.id} --data FILE".`;
    return { text: `The schedule "${schedule.id}" reads ${path}, which is not there.`, remedy };
  });
}

export function unsetVariables(schedule: Schedule): Fault[] {
  return Object.entries(configOf(schedule)).flatMap(([key, value]) => {
    const name = variableOf(value);
    if (name === undefined || environmentVariable(name) !== undefined) return [];
    const text = `The schedule "${schedule.id}" takes "${key}" from the variable ${name}, which is not set here.`;
    return { text, remedy: 'Set it where the worker runs.' };
  });
}

import { basename } from 'node:path';
import { UsageError } from '../../src/base/errors.js';
import { builtFile } from '../../src/base/installation.js';
import { NAME_PATTERN } from '../../src/base/names.js';
import { INPUT_KEYS, LABEL_KEY } from '../../src/config/keys.js';
import type { SettingsFlags } from './request.js';

/** A model's name, from its data's. An address may hold a password, so it gives none. */
export function nameFromData(data = ''): string {
  const stem = /:\/\/|^env:/.test(data)
    ? ''
    : basename(data)
        .split('.')[0]
        .replace(/[^\w-]+/g, '-');
  return NAME_PATTERN.test(stem) ? stem : 'model';
}

/** A command's recipe and flags; the built-in recipe where it names none. */
export function orNoCode<Flags extends SettingsFlags & { name?: string }>(
  target: string | undefined,
  flags: Flags,
): [string, Flags] {
  if (target !== undefined) return [target, flags];
  const isSet = (key: string): boolean =>
    flags.config !== undefined || (flags.set ?? []).some((pair) => pair.startsWith(`${key}=`));
  if (!(flags.data ?? isSet(INPUT_KEYS.train)) || !(flags.label ?? isSet(LABEL_KEY))) {
    throw new UsageError(
      'Give a recipe, or a table and the column to predict: braise train --data FILE --label COLUMN --name NAME.',
    );
  }
  return [builtFile('no-code.js'), { ...flags, name: flags.name ?? nameFromData(flags.data) }];
}

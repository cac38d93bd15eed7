import { basename } from 'node:path';
import { UsageError } from '../../src/base/errors.js';
import { builtFile } from '../../src/base/installation.js';
import { NAME_PATTERN } from '../../src/base/names.js';
import { INPUT_KEYS, LABEL_KEY, taskOf } from '../../src/config/keys.js';
import type { ConfigLayers, RunKind } from '../../src/contracts/values.js';
import type { RunRequest } from './request.js';

/** A model's name, from its data's. An address may hold a password, so it gives none. */
export function nameFromData(data = ''): string {
  const stem = /:\/\/|^env:/.test(data)
    ? ''
    : basename(data)
        .split('.')[0]
        .replace(/[^\w-]+/g, '-');
  return NAME_PATTERN.test(stem) ? stem : 'model';
}

/** The request with a recipe: the built-in one where it names none. */
export function orNoCode(
  kind: RunKind,
  request: RunRequest,
  { config, overrides }: ConfigLayers,
): RunRequest & { recipe: string } {
  if (request.recipe !== undefined) return { ...request, recipe: request.recipe };
  const isSet = (key: string): boolean => request.configFile !== undefined || Boolean(overrides[key] ?? config[key]);
  if (taskOf(kind) !== 'train' || !isSet(INPUT_KEYS.train) || !isSet(LABEL_KEY)) {
    throw new UsageError(
      'Give a recipe, or a table and the column to predict: braise train --data FILE --label COLUMN --name NAME.',
    );
  }
  return { ...request, recipe: builtFile('no-code.js'), name: request.name ?? nameFromData(request.data) };
}

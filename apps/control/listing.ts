import type { SearchAttributePair } from '@temporalio/common';
import { messageOf } from '../../src/base/errors.js';
import { SEARCH_KEYS } from '../../src/contracts/events.js';
import type { RunInput } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';

function namesSearchAttribute(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return /search attribute/i.test(messageOf(error)) || (cause !== undefined && namesSearchAttribute(cause));
}

/** Starts or schedules a run so that the UI can filter it by model and task, unless the namespace lacks those attributes. */
export function withSearchKeys<T>(
  task: RunKind,
  { recipe, name = recipe }: RunInput,
  start: (attributes?: SearchAttributePair[]) => Promise<T>,
): Promise<T> {
  const attributes: SearchAttributePair[] = [
    { key: SEARCH_KEYS.model, value: name },
    { key: SEARCH_KEYS.task, value: task },
    // The workflow sets these later, when a refusal would leave it stuck.
    { key: SEARCH_KEYS.verdict, value: 'running' },
    { key: SEARCH_KEYS.metric, value: '' },
    { key: SEARCH_KEYS.warnings, value: 0 },
  ];
  return start(attributes).catch((error: unknown) => {
    if (!namesSearchAttribute(error)) throw error;
    return start();
  });
}

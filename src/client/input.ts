import type { RunInput } from '../../workflows/types.js';
import { UsageError } from '../base/errors.js';
import { holdsPassword } from '../connectors/dataset-id.js';

/** A workflow's input stays in Temporal's history, where anyone who can see the run can read it. */
export function refusePasswords({ config, overrides }: RunInput): void {
  for (const [key, value] of [config, overrides].flatMap((layer) => Object.entries(layer ?? {}))) {
    if (holdsPassword(JSON.stringify(value) ?? ''))
      throw new UsageError(`"${key}" holds a password. Write it as env:NAME, and set NAME where the worker runs.`);
  }
}

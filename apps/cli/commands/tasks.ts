import type { RunKind } from '../../../src/contracts/values.js';
import { startRun, type Caller } from '../../control/start.js';
import { requestOf, type RequestFlags } from '../request-flags.js';
import { waitForRun, type WaitFlags } from '../wait.js';

export type TaskFlags = RequestFlags & WaitFlags;

function roleOf({ detach, worker }: WaitFlags): Caller['role'] {
  if (detach) return 'leaves';
  return worker ? 'works' : 'watches';
}

/** `braise train`, `retrain`, `score`, `features` and `monitor`. */
export function runTask(kind: RunKind, recipe: string | undefined, flags: TaskFlags): Promise<number> {
  const request = requestOf(recipe, flags);
  return waitForRun(flags, (control) => startRun(control, kind, request, { role: roleOf(flags) }));
}

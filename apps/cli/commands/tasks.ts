import type { RunKind } from '../../../src/contracts/values.js';
import type { Caller } from '../../control/start.js';
import { requestOf, type RequestFlags } from '../request-flags.js';
import { relayTask } from '../thin-client.js';
import type { WaitFlags } from '../wait.js';

export type TaskFlags = RequestFlags & WaitFlags;
type CalendarFlags = { every?: string; from?: string };

/** These two flags are a backtest's settings. To `schedule`, which shares the other flags, they mean something else. */
function withCalendar(flags: TaskFlags & CalendarFlags): RequestFlags {
  const given = (['every', 'from'] as const).filter((flag) => flags[flag] !== undefined);
  return { ...flags, set: [...(flags.set ?? []), ...given.map((flag) => `backtest.${flag}=${flags[flag]}`)] };
}

function roleOf({ detach, worker }: WaitFlags): Caller['role'] {
  if (detach) return 'leaves';
  return worker ? 'works' : 'watches';
}

/** `braise train`, `retrain`, `backtest`, `score`, `features` and `monitor`. */
export async function runTask(kind: RunKind, recipe: string | undefined, flags: TaskFlags): Promise<number> {
  const request = requestOf(recipe, withCalendar(flags));
  const role = roleOf(flags);
  const mayRelay = role === 'works' && !flags.address && !flags.profile;
  const { exitCode, begun } = mayRelay ? await relayTask(kind, request, flags.json) : {};
  if (exitCode !== undefined) return exitCode;

  const [{ waitForRun }, { startRun, takeUpRun }] = await Promise.all([
    import('../wait.js'),
    import('../../control/start.js'),
  ]);
  if (begun) return waitForRun(flags, (control) => takeUpRun(control, begun.run), begun.view);
  return waitForRun(flags, (control) => startRun(control, kind, request, { role }));
}

import type { Home } from '../../src/base/home.js';
import { isDeadIdentity, isLocalIdentity } from '../../workers/presence.js';
import type { Description } from './description.js';
import type { Runs } from './runs.js';

const STARTED = 2;
/** A worker's first heartbeat is due after a quarter of a second, and a run is checked about as often. */
const SILENT_CHECKS = 6;

type Pending = NonNullable<Description['pendingActivities']>[number];

function hasReported({ lastHeartbeatTime, lastStartedTime }: Pending): boolean {
  const time = (stamp: Pending['lastStartedTime']): number => Number(stamp?.seconds ?? 0) + (stamp?.nanos ?? 0) / 1e9;
  return time(lastHeartbeatTime) > time(lastStartedTime);
}

/** Frees a run from attempts that this home's workers were given, but that nobody works on. */
export class Rescuer {
  private silence = new Map<string, number>();

  constructor(
    private readonly home: Home,
    private readonly runs: Runs,
  ) {}

  async check(description: Description): Promise<void> {
    const earlier = this.silence;
    this.silence = new Map();
    for (const activity of description.pendingActivities ?? []) {
      const identity = activity.lastWorkerIdentity ?? '';
      if (Number(activity.state) !== STARTED || !isLocalIdentity(this.home, identity)) continue;
      // A server that dies while handing an attempt out has it on record as begun, though the worker never got it.
      const key = `${description.workflowExecutionInfo?.execution?.runId} ${activity.activityId} ${activity.attempt}`;
      const checks = hasReported(activity) ? 0 : (earlier.get(key) ?? 0) + 1;
      this.silence.set(key, checks);
      const cause = isDeadIdentity(this.home, identity)
        ? 'Its worker died.'
        : checks > SILENT_CHECKS && 'It never reached its worker.';
      if (cause && activity.activityId) await this.runs.failAttempt(description, activity.activityId, cause);
    }
  }
}

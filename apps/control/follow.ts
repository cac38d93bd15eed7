import { setTimeout as sleep } from 'node:timers/promises';
import { Outbox } from '../../src/alerts/outbox.js';
import type { Lock } from '../../src/base/lock.js';
import { listNames } from '../../src/base/text.js';
import type { RunResult } from '../../src/contracts/runs.js';
import { KnownRecipes, type RecipeUser } from '../../src/registry/known-recipes.js';
import { RunEnvironment } from '../../workers/environments.js';
import type { Lease } from '../../workers/spare-workers.js';
import type { Control, RunHandle } from './control.js';
import { fetchLocalFiles } from './dataset-transfer.js';
import { identityOf, isOpen } from './description.js';
import { closeRecord } from './ended-runs.js';
import { askDev, isServed, workersDifferences } from './pollers.js';
import type { RunProgress } from './progress.js';
import { Rescuer } from './rescuer.js';
import { noteStuckRuns } from './stuck-runs.js';
import { watchRun } from './watch.js';

/** `braise dev` needs a moment to hear of a new recipe, and any worker a moment to poll. */
const WORKER_PATIENCE_MS = 1500;
const STUCK_CHECK_MS = 20_000;

export interface Following {
  /**
   * - `here`: this process works on the run, unless `braise dev` does.
   * - `spare`: another process is started for it, while no worker is there.
   * - `none`: the run waits for other workers.
   */
  worker: 'here' | 'spare' | 'none';
  onProgress?: (progress: RunProgress) => void;
}

/** A run as it stands, for a caller that will not wait for it. */
export async function openResult(control: Control, { workflowId }: RunHandle): Promise<RunResult> {
  const description = await (await control.runs()).require(workflowId);
  return { status: 'running', workflowId, runId: identityOf(description).runId, stages: [] };
}

export async function tellIfUnserved(control: Control, { taskQueue }: RunHandle): Promise<void> {
  if (!(await isServed(control, taskQueue))) control.emit({ type: 'run-unserved' });
}

/** Sees to it that a run has a worker, or says that it has none. */
class WorkerSupply {
  private lease?: Lease;
  private attendance?: Lock;
  private checkAt: number;
  private isReleased = false;
  private fail!: (error: unknown) => void;
  readonly failure = new Promise<never>((_, reject) => (this.fail = reject));

  constructor(
    private readonly control: Control,
    private readonly run: RunHandle,
    private readonly worker: Following['worker'],
  ) {
    this.checkAt = worker === 'none' ? Date.now() + WORKER_PATIENCE_MS : 0;
  }

  async check(): Promise<void> {
    const { control, run, worker } = this;
    const { workflowId, taskQueue, secrets } = run;
    if (Date.now() < this.checkAt) return;
    if (worker !== 'none' && !this.isReleased)
      this.attendance ??= new RunEnvironment(control.home, workflowId).attend();
    const needsOwnWorker = this.attendance !== undefined && workersDifferences(control).flat().length > 0;
    if (worker === 'here') {
      if (!needsOwnWorker && (await askDev(control, taskQueue))) return;
      const recipeFile = (user: RecipeUser): string | undefined =>
        run.file ?? new KnownRecipes(control.home).fileOf(user);
      return control.host.serve(taskQueue, { secrets, isOwn: (id) => id === workflowId, recipeFile });
    }
    this.checkAt = Infinity;
    if (worker === 'none') return tellIfUnserved(control, run);
    if (!needsOwnWorker && (await isServed(control, taskQueue))) this.checkAt = Date.now() + WORKER_PATIENCE_MS;
    else if (!this.isReleased) {
      this.lease = control.spareWorkers.lease(taskQueue, workflowId);
      this.lease.failure.catch(this.fail);
    }
  }

  async release(): Promise<void> {
    this.isReleased = true;
    await this.lease?.release();
    this.attendance?.release();
  }
}

/** A bare training faces no gate, so an experiment under a scheduled model's name changes what the schedule works with. */
async function withScheduleWarning(control: Control, { model, warnings }: RunResult): Promise<string[] | undefined> {
  if (!model) return warnings;
  // A cluster may not let this caller list them.
  const all = await (await control.schedules()).list().catch(() => []);
  const ids = all.filter(({ input }) => (input.name ?? input.recipe) === model.name).map(({ id }) => id);
  if (ids.length === 0) return warnings;
  return [
    ...(warnings ?? []),
    `Version ${model.version} of "${model.name}" is now live, and the schedule ${listNames(ids)} uses that name. ` +
      `If this was an experiment, go back with "braise models rollback ${model.name}", and use another --name.`,
  ];
}

/** There may be no standing worker, whose caretaker would tell of stuck runs. */
async function watchForStuckRuns(control: Control, signal: AbortSignal): Promise<void> {
  const look = async (): Promise<void> => {
    if (!(await noteStuckRuns(control))) return;
    for (const message of await new Outbox(control.store()).send()) control.emit({ type: 'warning', message });
  };
  for (;;) {
    await sleep(STUCK_CHECK_MS, undefined, { signal, ref: false });
    // A store or server that is away shows in the run itself.
    if (!control.host.isDevServing) await look().catch(() => undefined);
  }
}

/** Sees a run through to its end: finds it a worker, frees it from dead ones, and fetches its output. */
export async function followRun(
  control: Control,
  run: RunHandle,
  { worker, onProgress }: Following,
): Promise<RunResult> {
  const runs = await control.runs();
  const supply = new WorkerSupply(control, run, worker);
  const rescuer = new Rescuer(control.home, runs);
  const stop = new AbortController();
  if (worker !== 'none') watchForStuckRuns(control, stop.signal).catch(() => undefined);
  const watching = watchRun(runs, run.workflowId, {
    signal: control.signal ? AbortSignal.any([stop.signal, control.signal]) : stop.signal,
    onProgress: (progress) => onProgress?.(progress),
    onDescription: async (description) => {
      if (isOpen(description)) await Promise.all([supply.check(), rescuer.check(description)]);
    },
  });
  const result = await Promise.race([watching, supply.failure]).finally(() => {
    stop.abort();
    return supply.release();
  });
  await closeRecord(control, run.workflowId, result).catch(() => undefined);
  if (result.live) result.warnings = await withScheduleWarning(control, result);
  return control.hasRemoteWorkers ? fetchLocalFiles(control, result) : result;
}

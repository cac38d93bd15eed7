// A run as a job that saves, and what keeps a scheduled run from replacing rows with none.
import { BraiseError } from '../src/base/errors.js';
import { formatCount, plural } from '../src/base/text.js';
import { OUTPUT_KEYS } from '../src/config/keys.js';
import type { Connector } from '../src/connectors/connector.js';
import type { Held } from '../src/connectors/place.js';
import type { Shape } from '../src/outputs/losses.js';
import { OutputLog, type OutputNote } from '../src/outputs/output-log.js';
import { Output } from '../src/outputs/output.js';
import { componentFor } from '../src/recipe/recipe.js';
import { RunLog, recordOf } from '../src/registry/runs.js';
import { RunReads, type RunScope } from './run-reads.js';

const FAR_FEWER = 0.5;
/** After this many short outputs in a row, theirs is the usual size. */
const SHORT_RUNS = 7;
const ALLOW_EMPTY = 'Check the input, or set write.allowEmpty=true if no rows can be right.';

export class RunOutputs {
  constructor(
    private readonly scope: RunScope,
    private readonly survey?: (dataset: Connector) => Promise<Held | undefined>,
  ) {}

  private async note(): Promise<OutputNote> {
    const { store, run, workflowId } = this.scope;
    const record = recordOf(run, { status: 'running', workflowId, runId: '', stages: [] });
    const startedAt = await new RunLog(store).startOf(record);
    return { workflowId, name: run.name, startedAt, now: run.now, schedule: run.schedule };
  }

  open(datasetId: string): Promise<Output> {
    const reads = new RunReads(this.scope);
    const job = { note: () => this.note(), reads: () => reads.all(), survey: this.survey };
    return Output.open(this.scope.store, datasetId, job);
  }

  /** Before `save`. Where a recipe's own saver writes is not known until it does. */
  async refuseLossAhead(shapeOf: () => Promise<Shape>): Promise<void> {
    const { recipe, config, run } = this.scope;
    const key = OUTPUT_KEYS[run.task];
    const datasetId = key && !componentFor(recipe, 'saver', run.task) ? config.get(key) : undefined;
    if (datasetId) await (await this.open(datasetId)).refuseLoss(shapeOf);
  }

  /** Throws if the output holds rows. `count` reads it. */
  async requireEmpty(output: Output, count: () => Promise<number>): Promise<void> {
    const { place } = output;
    if (!place) return;
    const rows = await count().catch(() => output.lastRows());
    if (rows)
      throw new BraiseError(
        `There are no rows to save, so ${place.shown} keeps its ${plural(rows, 'row')}. ${ALLOW_EMPTY}`,
      );
  }

  private get scheduleLog(): OutputLog | undefined {
    const { store, run } = this.scope;
    return run.schedule ? new OutputLog(store, `schedule ${run.schedule}`) : undefined;
  }

  private async lastOfSchedule(): Promise<OutputNote | undefined> {
    return (await this.scheduleLog?.others(this.scope.workflowId))?.at(0);
  }

  /** Nobody knows where a recipe's own saver writes, so what the schedule saved last time stands for that. */
  async requireNoneSaved(): Promise<void> {
    const rows = (await this.lastOfSchedule())?.rows ?? 0;
    if (rows > 0)
      throw new BraiseError(
        `There are no rows to save, where the last run had ${formatCount(rows)}, so the saver was not called. ${ALLOW_EMPTY}`,
      );
  }

  /** Notes how many rows the run's schedule has saved. If they are far fewer than usual, gives the usual number. */
  async noteRows(rows: number): Promise<number | undefined> {
    const last = await this.lastOfSchedule();
    const { usual, runs } =
      last?.shortfall && last.shortfall.runs < SHORT_RUNS ? last.shortfall : { usual: last?.rows ?? 0, runs: 0 };
    const shortfall = rows < FAR_FEWER * usual ? { usual, runs: runs + 1 } : undefined;
    await this.scheduleLog?.add({ ...(await this.note()), rows, shortfall });
    return shortfall?.usual;
  }
}

import type { ActivityResult } from '../src/contracts/activities.js';
import type { StageReport } from '../src/contracts/runs.js';
import type { Loaded, Spread } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import { loadAndSendAhead } from './guessed-pieces.js';
import { isGuessed } from './patches.js';
import { PieceActivities, inLanes } from './piece-activities.js';
import type { Run } from './run.js';

/** Takes a table's batches of pieces through the stages, side by side. Histories call a batch a `share`. */
export class Pieces {
  private readonly activities: PieceActivities;

  constructor(private readonly run: Run) {
    this.activities = new PieceActivities(run);
  }

  reportOn(stage: string): StageReport {
    return this.activities.reportOn(stage);
  }

  /** Stops at a batch that is not as the first rows suggested. The second run of `load` finds out why. */
  private loadAll({ plan, shares: batches, lanes }: Spread): Promise<unknown> {
    let isAsPlanned = true;
    const loadOne = async (index: number): Promise<void> => {
      if (isAsPlanned && !(await this.activities.load(plan, index, batches)).share) isAsPlanned = false;
    };
    return inLanes(batches, loadOne, lanes);
  }

  /** The `load` stage, side by side where the table is large. `flows` says that the pieces are to be scored as they are. */
  async load(summary: string, flows = false): Promise<Loaded & ActivityResult> {
    const startedAt = Date.now();
    const first = await this.run.stage('load', summary, {});
    if (!('spread' in first)) return first;
    const { spread } = first;
    const planningSeconds = (Date.now() - startedAt) / 1000;
    await (isGuessed(spread) ? loadAndSendAhead(this.activities, spread, flows) : this.loadAll(spread));
    const report = this.reportOn('load');
    const earlier = { ...report, cached: false, seconds: report.seconds + planningSeconds };
    return (await this.run.stage('load', 'Join the pieces, and check their types', { spread, earlier })) as Loaded &
      ActivityResult;
  }

  /** The transformed batches, or undefined where the transformer needs the whole table. */
  async transform({ schema, shares: batches }: Loaded): Promise<{ shares: Ref[]; code: Ref } | undefined> {
    if (!batches) return undefined;
    const { trace, isIdle, code } = await this.activities.trace(schema);
    if (!trace) return isIdle ? { shares: batches, code } : undefined;
    const results = await inLanes(batches.length, (i) =>
      this.activities.transform(trace, batches[i], i, batches.length),
    );
    return { shares: results.map((result) => result.share), code };
  }

  /** Undefined where the model needs the whole table, or a reset has left results of different code. */
  async score(
    batches: Ref[],
    code: Ref,
  ): Promise<{ pages: Ref[]; partitions: number; report: StageReport & { rows: number } } | undefined> {
    const results = await inLanes(batches.length, (i) => this.activities.score(batches[i], i, batches.length));
    const pages = results.flatMap((result) => (result.share && result.code === code ? [result.share] : []));
    if (pages.length < results.length) return undefined;
    const rows = results.reduce((sum, { piece }) => sum + (piece.rows ?? 0), 0);
    return {
      pages,
      partitions: results.reduce((sum, { pieces }) => sum + pieces, 0),
      report: { ...this.reportOn('score'), rows },
    };
  }
}

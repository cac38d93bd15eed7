import { ActivityFailure, isCancellation } from '@temporalio/workflow';
import type { Outcome, PieceResult } from '../src/contracts/activities.js';
import type { PieceActivity, PieceTypes } from '../src/contracts/pieces.js';
import type { StageReport } from '../src/contracts/runs.js';
import type { Loaded, Spread } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import { inWindow } from './fan-out.js';
import type { Run } from './run.js';

const range = (length: number): number[] => Array.from({ length }, (_, i) => i);
const nth = (index: number, all: number): string => `piece ${index + 1} of ${all}`;

/**
 * Takes a table's shares through the stages. A share may be transformed and scored while others are still being loaded,
 * on the guess that the table's types will stand. Such a result, or its failure, counts only once it is asked for again.
 */
export class Pieces {
  private readonly started = new Map<string, Promise<unknown>>();
  private readonly reports: StageReport[] = [];
  /** How long any piece has been under way. */
  private wallSeconds = 0;
  private underWay = 0;
  private countedUntil = 0;
  private isGuessing = true;

  constructor(private readonly run: Run) {}

  /** One activity for each input, however often its result is asked for. */
  private once<Name extends PieceActivity>(
    name: Name,
    summary: string,
    input: PieceTypes[Name]['input'],
  ): Promise<PieceResult<Name>> {
    const key = JSON.stringify([name, input]);
    if (!this.started.has(key)) {
      const start = async (): Promise<PieceResult<Name>> => {
        this.count(1);
        const result = await this.run.piece(name, summary, input).finally(() => this.count(-1));
        this.reports.push(result.piece);
        return result;
      };
      this.started.set(key, start());
    }
    return this.started.get(key) as Promise<PieceResult<Name>>;
  }

  private count(change: number): void {
    if (this.underWay > 0) this.wallSeconds += (Date.now() - this.countedUntil) / 1000;
    this.countedUntil = Date.now();
    this.underWay += change;
  }

  private async inLanes<T>(count: number, work: (index: number) => Promise<T>, lanes?: number): Promise<T[]> {
    const results: T[] = [];
    await inWindow(range(count), async (index) => void (results[index] = await work(index)), lanes);
    return results;
  }

  /** On a stage's pieces so far. They overlap with others', so each stage gets its part of the time that all took. */
  reportOn(name: string): StageReport {
    const own = this.reports.filter((report) => report.name === name);
    const busy = (reports: StageReport[]): number => reports.reduce((sum, { seconds }) => sum + seconds, 0);
    return {
      name,
      cached: own.every(({ cached }) => cached),
      attempts: Math.max(1, ...own.map(({ attempts }) => attempts)),
      seconds: Math.round(1000 * busy(own) * Math.min(1, this.wallSeconds / (busy(this.reports) || 1))) / 1000,
    };
  }

  private trace(schema: Ref): Promise<PieceResult<'traceTransformer'>> {
    return this.once('traceTransformer', 'See whether the transformer works row by row', { schema });
  }

  private transformOne(trace: Ref, share: Ref, which: string): Promise<PieceResult<'transformPiece'>> {
    return this.once('transformPiece', `Transform ${which}`, { trace, share });
  }

  private scoreOne(share: Ref, which: string): Promise<PieceResult<'scorePiece'>> {
    return this.once('scorePiece', `Score ${which}`, { share });
  }

  private async goAhead({ schema, mayScoreEarly }: Spread, share: Ref, which: string): Promise<void> {
    try {
      const { trace, isIdle } = await this.trace(schema);
      if (!trace && !isIdle) return;
      const transformed = trace ? (await this.transformOne(trace, share, which)).share : share;
      if (mayScoreEarly && this.isGuessing) await this.scoreOne(transformed, which);
    } catch (error) {
      if (!(error instanceof ActivityFailure) || isCancellation(error)) throw error;
      this.isGuessing = false;
    }
  }

  /** Ends with the last share's load, so that the types are checked while the last shares are still being scored. */
  private loadAll(spread: Spread, flows: boolean): Promise<unknown> {
    let isAsGuessed = true;
    let left = spread.shares;
    return new Promise((resolve, reject) => {
      const lane = async (index: number): Promise<void> => {
        const which = nth(index, spread.shares);
        const { share } = isAsGuessed
          ? await this.once('loadPiece', `Load ${which}`, { plan: spread.plan, index })
          : {};
        isAsGuessed &&= share !== undefined;
        if (--left === 0) resolve(undefined);
        if (share && flows && isAsGuessed && this.isGuessing) await this.goAhead(spread, share, which);
      };
      this.inLanes(spread.shares, lane, spread.lanes).catch(reject);
    });
  }

  /** The `load` stage, side by side where the table is large. With `flows`, each share goes on as soon as it is loaded. */
  async load(summary: string, flows = false): Promise<Loaded & Outcome> {
    const startedAt = Date.now();
    const first = await this.run.stage('load', summary, {});
    if (!('spread' in first)) return first;
    const { spread } = first;
    const planningSeconds = (Date.now() - startedAt) / 1000;
    await this.loadAll(spread, flows);
    const report = this.reportOn('load');
    const earlier = { ...report, cached: false, seconds: report.seconds + planningSeconds };
    return (await this.run.stage('load', 'Join the pieces, and check their types', { spread, earlier })) as Loaded &
      Outcome;
  }

  /** The transformed shares, or undefined where the transformer needs the whole table. */
  async transform({ schema, shares }: Loaded): Promise<{ shares: Ref[]; code: Ref } | undefined> {
    if (!shares) return undefined;
    const { trace, isIdle, code } = await this.trace(schema);
    if (!trace) return isIdle ? { shares, code } : undefined;
    const results = await this.inLanes(shares.length, (i) =>
      this.transformOne(trace, shares[i], nth(i, shares.length)),
    );
    return { shares: results.map(({ share }) => share), code };
  }

  /** Undefined where the model needs the whole table, or a reset has left results of different code. */
  async score(
    shares: Ref[],
    code: Ref,
  ): Promise<{ pages: Ref[]; partitions: number; report: StageReport } | undefined> {
    const results = await this.inLanes(shares.length, (i) => this.scoreOne(shares[i], nth(i, shares.length)));
    if (results.some((result) => !result.share || result.code !== code)) return undefined;
    const rows = results.reduce((sum, { piece }) => sum + piece.rows!, 0);
    return {
      pages: results.map(({ share }) => share!),
      partitions: results.reduce((sum, { pieces }) => sum + pieces, 0),
      report: { ...this.reportOn('score'), rows },
    };
  }
}

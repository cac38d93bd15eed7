import type { PieceResult } from '../src/contracts/activities.js';
import type { PieceActivity, PieceTypes } from '../src/contracts/pieces.js';
import type { StageReport } from '../src/contracts/runs.js';
import type { Ref } from '../src/contracts/values.js';
import { inWindow } from './fan-out.js';
import type { Run } from './run.js';

const nth = (index: number, all: number): string => `piece ${index + 1} of ${all}`;

/** Runs `work` for each index below `count`, `lanes` at a time. */
export async function inLanes<T>(count: number, work: (index: number) => Promise<T>, lanes?: number): Promise<T[]> {
  const results: T[] = [];
  const indexes = Array.from({ length: count }, (_, i) => i);
  await inWindow(indexes, async (index) => void (results[index] = await work(index)), lanes);
  return results;
}

/** Starts the activities that each work on one batch of pieces, and adds up their reports. */
export class PieceActivities {
  private readonly started = new Map<string, Promise<unknown>>();
  private readonly reports: StageReport[] = [];
  /** How long any piece has been under way. */
  private wallSeconds = 0;
  private underWay = 0;
  private countedUntil = 0;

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

  /** A report on a stage's pieces so far. Each stage gets its part of the time that all pieces took. */
  reportOn(name: string): StageReport {
    const ofStage = this.reports.filter((report) => report.name === name);
    const busy = (reports: StageReport[]): number => reports.reduce((sum, { seconds }) => sum + seconds, 0);
    return {
      name,
      cached: ofStage.every(({ cached }) => cached),
      attempts: Math.max(1, ...ofStage.map(({ attempts }) => attempts)),
      seconds: Math.round(1000 * busy(ofStage) * Math.min(1, this.wallSeconds / (busy(this.reports) || 1))) / 1000,
    };
  }

  load(plan: Ref, index: number, all: number): Promise<PieceResult<'loadPiece'>> {
    return this.once('loadPiece', `Load ${nth(index, all)}`, { plan, index });
  }

  trace(schema: Ref): Promise<PieceResult<'traceTransformer'>> {
    return this.once('traceTransformer', 'See whether the transformer works row by row', { schema });
  }

  transform(trace: Ref, batch: Ref, index: number, all: number): Promise<PieceResult<'transformPiece'>> {
    return this.once('transformPiece', `Transform ${nth(index, all)}`, { trace, share: batch });
  }

  score(batch: Ref, index: number, all: number): Promise<PieceResult<'scorePiece'>> {
    return this.once('scorePiece', `Score ${nth(index, all)}`, { share: batch });
  }
}

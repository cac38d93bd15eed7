// The one way in which a job saves a dataset.
//
// 1. `open` finds out what the place really is.
// 2. `refuseLoss` refuses what would lose something that the job reads.
// 3. The connector takes the place's lock, and drafts all of the output beside it.
// 4. `confirm` checks that the place is as the job read it, and that no newer job has saved.
// 5. The connector swaps.
import { BraiseError } from '../base/errors.js';
import type { Connector, Writing } from '../connectors/connector.js';
import { withoutPassword } from '../connectors/dataset-id.js';
import { ABSENT, type Held, type Place, type Swap } from '../connectors/place.js';
import type { Database } from '../data/database.js';
import { namesOf } from '../data/field.js';
import { Catalog } from '../registry/catalog.js';
import { isSameJob, wroteTable } from '../registry/old-formats.js';
import type { Store } from '../store/store.js';
import { mayBeLastOutput, refuseLoss, replacedReads, requireInPlace, type Shape } from './losses.js';
import { OutputLog, isNewer, type OutputNote } from './output-log.js';
import { identityOf, unlessRefused, type Read } from './reads.js';

/** Each attempt at a save has a write of its own. */
const WRITES_KEPT = 50;

/** A run, or an export. */
export interface Job {
  note(): Promise<OutputNote>;
  reads(): Promise<Read[]>;
  /** Reads what the place holds, for a read that the job did not see. */
  survey?(dataset: Connector): Promise<Held | undefined>;
  /** For a job whose store is shared with machines that have other files under the same paths. */
  machine?: string;
  /** It leaves no note, and so has no need of a store. */
  isUnrecorded?: boolean;
}

export class Output {
  private claim?: OutputNote;

  private constructor(
    private readonly job: Job,
    private readonly connector: Connector,
    /** Undefined where a write only adds rows, and so loses none. */
    readonly place: Place | undefined,
    private readonly log: OutputLog | undefined,
  ) {}

  static async open(store: Store, datasetId: string, job: Job): Promise<Output> {
    const catalog = new Catalog(store);
    const connector = catalog.connect(datasetId);
    const place = await connector.place();
    const spelling = withoutPassword((await catalog.find(datasetId))?.address ?? datasetId);
    const subject = place && [job.machine, place.identity].filter(Boolean).join(' ');
    const log = subject && !job.isUnrecorded ? new OutputLog(store, subject, spelling) : undefined;
    return new Output(job, connector, place, log);
  }

  private async notes(): Promise<OutputNote[]> {
    return (await this.log?.all()) ?? [];
  }

  /** Whether a job has written this very table. */
  private async hasWrittenBefore(): Promise<boolean> {
    const table = this.place?.tableId;
    if (table === undefined) return false;
    return (await this.notes()).some((note) => wroteTable(note, table));
  }

  async checkWritable(options: { isRetried?: boolean } = {}): Promise<void> {
    await this.connector.checkWritable({ ...options, hasWrittenBefore: await this.hasWrittenBefore() });
  }

  /** The rows that the last other job saved, unless the place has been removed since. */
  async lastRows(): Promise<number | undefined> {
    if ((await unlessRefused(async () => this.place?.state()))?.version === ABSENT) return undefined;
    return (await this.log?.others((await this.job.note()).workflowId))?.at(0)?.rows;
  }

  private async replaced(): Promise<Read[]> {
    return this.place ? replacedReads(await this.job.reads(), this.place) : [];
  }

  private async requireNoLoss(reads: Read[], shapeOf?: () => Promise<Shape>): Promise<void> {
    const { place, job } = this;
    if (!place || reads.length === 0) return;
    const last = (await this.notes()).at(0);
    const isLastOutput = last !== undefined && isSameJob(last, await job.note());
    for (const read of reads) {
      if (isLastOutput && mayBeLastOutput(read, place)) continue;
      requireInPlace(read, place);
      if (!shapeOf) continue;
      const held = (await place.held?.()) ?? read.held ?? (await job.survey?.(this.connector));
      if (held) refuseLoss(read, place, held, await shapeOf());
      if (read.versions && read.versions[identityOf(place)] === undefined)
        throw new BraiseError(
          `${place.shown} is read by this run too, and Braise cannot tell whether it has changed since. It is left as it is. Name it with --out, so that it is watched.`,
        );
    }
  }

  /** Without `shapeOf`, only where the place lies is looked at. That is known before anything is loaded. */
  async refuseLoss(shapeOf?: () => Promise<Shape>): Promise<void> {
    await this.requireNoLoss(await this.replaced(), shapeOf);
  }

  /** For just before the swap. The job's note then keeps older jobs from the place. */
  async confirm({ state, writeId }: Swap, reads?: Read[]): Promise<void> {
    const { place } = this;
    if (!place) return;
    const jobNote = await this.job.note();
    const notes = await this.notes();
    const ownWrites = notes.find(({ workflowId }) => workflowId === jobNote.workflowId)?.writes ?? [];
    // An earlier attempt may have swapped, and died before it could say so.
    const isOwnWrite = state?.writeId !== undefined && ownWrites.includes(state.writeId);
    const versions = (reads ?? (await this.replaced())).flatMap((read) => read.versions?.[identityOf(place)] ?? []);
    if (!isOwnWrite && versions.some((version) => version !== state?.version))
      throw new BraiseError(
        `${place.shown} has changed since it was read, and saving over it would undo that. It is left as it is. Run the job again, or give --out another place.`,
      );
    const newer = notes.find((other) => other.workflowId !== jobNote.workflowId && isNewer(other, jobNote));
    if (newer && state?.version !== ABSENT)
      throw new BraiseError(
        `${place.shown} is left as it is, because the newer run ${newer.workflowId} has saved to it. Give this job another output, or remove that one and run it again.`,
      );
    const writes = [...ownWrites, ...(writeId === undefined ? [] : [writeId])].slice(-WRITES_KEPT);
    this.claim = { ...jobNote, table: place.tableId, writes };
    await this.log?.add(this.claim);
  }

  /** Gives the number of rows, and whether they replaced rows that the job has read. */
  async write(database: Database, query: string, options: Writing): Promise<{ rows: number; isInPlace: boolean }> {
    const reads = await this.replaced();
    await this.requireNoLoss(reads, async () => ({
      columns: namesOf(await database.describe(query)),
      rows: await database.count(query),
    }));
    const rows = await this.connector.write(database, query, {
      ...options,
      hasWrittenBefore: await this.hasWrittenBefore(),
      watchesChanges: reads.length > 0,
      // A file that is saved over itself has its formulas already, and marks would change its values for good.
      spreadsheetSafe: reads.some(({ use }) => use === 'rows') ? false : options.spreadsheetSafe,
      confirm: async (swap) => {
        await options.confirm?.(swap);
        await this.confirm(swap, reads);
      },
    });
    if (this.claim) await this.log?.add({ ...this.claim, rows });
    return { rows, isInPlace: reads.length > 0 };
  }
}

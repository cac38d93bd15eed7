import type { Home } from '../../src/base/home.js';
import { once } from '../../src/base/once.js';
import { openStore } from '../../src/store/open-store.js';
import type { Store } from '../../src/store/store.js';
import type { ClusterOptions } from '../../workers/engine.js';
import { Host, type Connecting } from '../../workers/host.js';
import { SpareWorkers } from '../../workers/spare-workers.js';
import type { ControlEvent } from './events.js';
import type { HeldJob } from './jobs.js';
import type { Runs } from './runs.js';
import type { ScheduleBook } from './schedule-book.js';
import { ScheduleNotes } from './schedule-notes.js';

/** All that acting on runs takes: a host, the store, Temporal, and somebody to tell. The other files here work with one. */
export class Control {
  readonly host: Host;
  readonly spareWorkers: SpareWorkers;
  /** Aborts when the caller has gone. */
  readonly signal?: AbortSignal;
  private opened?: Runs;

  constructor(
    readonly home: Home,
    cluster: ClusterOptions,
    connecting: Connecting,
    readonly emit: (event: ControlEvent) => void,
  ) {
    this.host = new Host(home, cluster, (message) => emit({ type: 'note', message }), connecting);
    this.spareWorkers = new SpareWorkers(home, cluster);
  }

  /** The same host and connection, on behalf of somebody else. */
  forCaller(emit: Control['emit'], signal: AbortSignal): Control {
    return Object.assign(Object.create(this) as Control, { emit, signal });
  }

  /** A new one each time, since a store notes the objects that it has used. */
  store(): Store {
    const store = openStore(this.home);
    store.onDamage = (message) => this.emit({ type: 'warning', message });
    return store;
  }

  get scheduleNotes(): ScheduleNotes {
    return new ScheduleNotes(this.home, this.host.place);
  }

  /** Temporal's SDK takes a while to load, so that waits until the server is starting. */
  private readonly connect = once(async (): Promise<{ runs: Runs; book: ScheduleBook }> => {
    const { client } = await this.host.engine();
    const [{ Runs }, { ScheduleBook }, { settleHome }] = await Promise.all([
      import('./runs.js'),
      import('./schedule-book.js'),
      import('./settle-home.js'),
    ]);
    const runs = (this.opened = new Runs(client, await this.host.signer(), this.store()));
    const book = new ScheduleBook(client, this.home, this.scheduleNotes, runs.signer);
    const warn = (message: string): void => this.emit({ type: 'warning', message });
    if (this.host.isEmbedded) await runs.calls.make(() => settleHome(this.home, runs, book, warn));
    return { runs, book };
  });

  async runs(): Promise<Runs> {
    return (await this.connect()).runs;
  }

  async schedules(): Promise<ScheduleBook> {
    return (await this.connect()).book;
  }

  /** Whether workers may be on machines that can reach the store, but not this one's files. */
  get hasRemoteWorkers(): boolean {
    return !this.host.isEmbedded && this.store().backend.isShared;
  }

  requireOpen(): void {
    this.opened?.calls.requireOpen();
  }

  /** Ends the calls that are under way. They would outlive the connection, and crash the process. */
  async endCalls(): Promise<void> {
    await this.opened?.calls.close();
  }
}

/** A run that a caller has started or found. */
export interface RunHandle {
  workflowId: string;
  taskQueue: string;
  file?: string;
  secrets?: Record<string, string>;
  /** There while asking for the same again would continue this run. The caller closes it once it has told the result. */
  job?: HeldJob;
}

import type { Home } from '../../src/base/home.js';
import { once } from '../../src/base/once.js';
import { openStore } from '../../src/store/open-store.js';
import type { Store } from '../../src/store/store.js';
import type { ClusterOptions } from '../../workers/engine.js';
import { Host, type Connecting } from '../../workers/host.js';
import { SpareWorkers } from '../../workers/spare-workers.js';
import type { ControlEvent } from './events.js';
import type { HeldJob } from './jobs.js';
import { Runs } from './runs.js';

/** All that acting on runs takes: a host, the store, Temporal, and somebody to tell. The other files here work with one. */
export class Control {
  readonly host: Host;
  readonly spareWorkers: SpareWorkers;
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

  /** A new one each time, since a store notes the objects that it has used. */
  store(): Store {
    return openStore(this.home);
  }

  /** Temporal's SDK takes a while to load, so that waits until the server is starting. */
  readonly runs = once(async (): Promise<Runs> => {
    const { client } = await this.host.engine();
    const { Runs } = await import('./runs.js');
    return (this.opened = new Runs(client));
  });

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

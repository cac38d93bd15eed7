import { existsSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Client, ConnectionLike } from '@temporalio/client';
import type { InspectJob, Inspection } from '../activities/job.js';
import { BraiseError, UsageError } from '../src/base/errors.js';
import { hashJson } from '../src/base/hash.js';
import type { Home } from '../src/base/home.js';
import { Lock } from '../src/base/lock.js';
import { once } from '../src/base/once.js';
import {
  connectToCluster,
  connectToEmbedded,
  engineOn,
  leadsToEmbedded,
  namesCluster,
  type ClusterOptions,
  type Dialer,
  type Engine,
} from './engine.js';
import { noteStandingWorker } from './environments.js';
import { Pool } from './pool.js';
import { Presence } from './presence.js';
import { EmbeddedServer } from './server.js';
import { Signer } from './signer.js';
import type { RunningWorker, WorkerSetup } from './worker.js';

type ServeOptions = Pick<WorkerSetup, 'recipeFile' | 'secrets' | 'echo' | 'onEvent' | 'interceptors' | 'isOwn'>;

/** The recipe's own code threw as it was loaded, which it may not do in another environment. */
export class RecipeCrashed extends UsageError {}

export interface Connecting extends Omit<Dialer, 'identity'> {
  /** A connection that the caller keeps. */
  borrowed?: { connection: ConnectionLike; namespace: string };
  /** A whole client that the caller keeps. A host with one can run no worker. */
  client?: Client;
}

/** All that one process holds in order to work with Temporal: the server or cluster, the pool, and its workers. */
export class Host {
  /** Tells this host's Temporal from others that the same home may use. */
  readonly place: string;
  private local?: { presence: Presence; pool: Pool };
  private readonly server?: EmbeddedServer;
  private readonly workers = new Map<string, Promise<RunningWorker>>();
  private opened?: ConnectionLike;
  private onFailure!: (error: unknown) => void;
  /** Rejects if the server or a worker fails for good. */
  readonly failure = new Promise<never>((_, reject) => (this.onFailure = reject));

  constructor(
    readonly home: Home,
    private readonly cluster: ClusterOptions,
    private readonly say: (message: string) => void,
    private readonly connecting: Connecting,
  ) {
    const { TEMPORAL_ADDRESS, TEMPORAL_PROFILE, TEMPORAL_NAMESPACE } = process.env;
    this.server =
      connecting.borrowed || connecting.client || namesCluster(cluster) ? undefined : new EmbeddedServer(home, say);
    const address = [cluster.address || TEMPORAL_ADDRESS, cluster.profile || TEMPORAL_PROFILE, TEMPORAL_NAMESPACE];
    this.place = this.server ? 'embedded' : hashJson(address);
    this.failure.catch(() => undefined);
  }

  /** Made when first needed: a program that brings its own client may have no disk to write to. */
  private enterHome(): { presence: Presence; pool: Pool } {
    if (this.local) return this.local;
    const presence = new Presence(this.home);
    return (this.local = { presence, pool: new Pool(this.home, presence.scratch) });
  }

  get pool(): Pool {
    return this.enterHome().pool;
  }

  get canWork(): boolean {
    return this.connecting.client === undefined;
  }

  get isEmbedded(): boolean {
    return this.server !== undefined;
  }

  readonly engine = once(async (): Promise<Engine> => {
    const { borrowed, client, ...rest } = this.connecting;
    if (client) return { client, namespace: client.options.namespace, lost: new Promise(() => undefined) };
    const dialer = { ...rest, identity: this.enterHome().presence.identity };
    if (borrowed) return engineOn(borrowed.connection, borrowed.namespace, dialer);
    const engine = await (this.server
      ? connectToEmbedded(this.server, this.home, dialer, this.say)
      : connectToCluster(this.cluster, dialer));
    this.opened = engine.client.connection;
    engine.lost.catch(this.onFailure);
    return engine;
  });

  /** There where Temporal is the home's embedded server. A cluster has its own ways to keep strangers out. */
  readonly signer = once(async (): Promise<Signer | undefined> => {
    const engine = await this.engine();
    return this.isEmbedded || (await leadsToEmbedded(engine, this.home)) ? new Signer(this.home) : undefined;
  });

  /** Bundles a recipe into the store, and loads it in a child process. */
  async inspect(job: Omit<InspectJob, 'kind'>, signal?: AbortSignal, tries = 5): Promise<Inspection> {
    let printed = '';
    const outcome = await this.pool.run({ kind: 'inspect', ...job }, { signal, onOutput: (text) => (printed += text) });
    if (outcome.type === 'done') return outcome.result as Inspection;
    if (outcome.type === 'lost' && tries > 1) return this.inspect(job, signal, tries - 1);
    if (outcome.type !== 'failed') throw new BraiseError('The process that loads the recipe was killed.');
    if (printed) this.say(printed.trimEnd());
    const { message, usage } = outcome.failure;
    throw usage ? new UsageError(message) : new RecipeCrashed(`The recipe failed to load: ${message}`);
  }

  /** Loads the recipes in these files, and gives each one's real path by its name. */
  async nameRecipes(files: string[]): Promise<Map<string, string>> {
    const named = new Map<string, string>();
    for (const given of files) {
      const file = existsSync(given) ? realpathSync(given) : resolve(given);
      const { name } = await this.inspect({ file });
      if ((named.get(name) ?? file) !== file)
        throw new UsageError(`${named.get(name)} and ${file} are both named "${name}". Rename one.`);
      named.set(name, file);
    }
    return named;
  }

  /** Polls a task queue until the host closes. */
  async serve(taskQueue: string, options: ServeOptions): Promise<void> {
    const start = async (): Promise<RunningWorker> => {
      const { client, namespace } = await this.engine();
      const { startWorker } = await import('./worker.js');
      const { pool, presence } = this.enterHome();
      if (!options.isOwn) noteStandingWorker(this.home, presence.scratch, this.place);
      const worker = await startWorker({
        ...options,
        client,
        dataConverter: this.connecting.dataConverter,
        signer: await this.signer(),
        namespace,
        identity: presence.identity,
        taskQueue,
        home: this.home,
        pool,
        isEmbedded: this.isEmbedded,
      });
      worker.stopped.catch(this.onFailure);
      return worker;
    };
    if (!this.workers.has(taskQueue)) this.workers.set(taskQueue, start());
    await this.workers.get(taskQueue);
  }

  private get devLock(): string {
    return join(this.home.root, 'server', `dev-${this.place}.lock`);
  }

  /** Tells commands in this home that they need no worker of their own, for as long as this process lives. */
  async announceDev(): Promise<void> {
    this.home.folder('server');
    noteStandingWorker(this.home, this.enterHome().presence.scratch, this.place);
    await Lock.wait(this.devLock);
  }

  get isDevServing(): boolean {
    return Lock.isHeld(this.devLock);
  }

  /** Hands running work back, and leaves no process behind. */
  readonly close = once(async (): Promise<void> => {
    await Promise.allSettled([...this.workers.values()].map(async (worker) => (await worker).stop()));
    await Promise.all([this.local?.pool.close(), this.local && this.server?.leave()]);
    await this.local?.presence.leave();
    // It refuses while a worker that was slow to stop still holds it.
    void this.opened?.close().catch(() => undefined);
  });
}

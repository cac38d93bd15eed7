import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, Connection, ConnectionLike } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import { BraiseError, UsageError, messageOf } from '../src/base/errors.js';
import type { Home } from '../src/base/home.js';
import { SEARCH_KEYS } from '../src/contracts/events.js';
import type { Telemetry } from './runtime.js';
import { isServerRunning, readDatabaseMark, updateDatabaseMark, type EmbeddedServer } from './server.js';

const RETENTION_SECONDS = 365 * 24 * 3600;
const INDEXED_TYPES = { KEYWORD: 2, INT: 3 };
const REVIVE_EVERY_MS = 100;

/** Which Temporal to use. With neither, nor their variables, it is the embedded server. */
export interface ClusterOptions {
  /** `host:port`. The default is TEMPORAL_ADDRESS. */
  address?: string;
  /** A profile of Temporal's config file. The default is TEMPORAL_PROFILE. */
  profile?: string;
}

/** A connection to Temporal. */
export interface Engine {
  client: Client;
  namespace: string;
  /** Where the embedded server's UI is. */
  ui?: string;
  /** Rejects if the embedded server has died and cannot come back. */
  lost: Promise<never>;
}

/** A profile that nobody asked for must not send a local run elsewhere, so only these name a cluster. */
export function namesCluster({ address, profile }: ClusterOptions): boolean {
  return Boolean(address || profile || process.env.TEMPORAL_ADDRESS || process.env.TEMPORAL_PROFILE);
}

/** How a process talks to Temporal, wherever that is. */
export interface Dialer {
  /** Loads the code that connects: a worker needs the SDK's native connection, a client does not. */
  connector: () => Promise<(settings: object) => Promise<ConnectionLike>>;
  identity: string;
  dataConverter?: DataConverter;
}

/** For a process that runs no worker. */
export const plainConnector: Dialer['connector'] = async () => {
  const { Connection } = await import('@temporalio/client');
  return (settings) => Connection.connect(settings);
};

/** For a process of Braise's own that runs a worker, and so may set up the SDK's runtime. */
export function nativeConnector(telemetry?: Telemetry): Dialer['connector'] {
  return async () => {
    const { connectNatively, installRuntime } = await import('./runtime.js');
    installRuntime(telemetry);
    return connectNatively;
  };
}

export async function engineOn(connection: ConnectionLike, namespace: string, dialer: Dialer): Promise<Engine> {
  const { Client } = await import('@temporalio/client');
  const { identity, dataConverter } = dialer;
  const client = new Client({ connection, namespace, identity, dataConverter });
  return { client, namespace, lost: new Promise(() => undefined) };
}

export async function connectToCluster({ address, profile }: ClusterOptions, dialer: Dialer): Promise<Engine> {
  const connect = await dialer.connector();
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  let config;
  try {
    config = loadClientConnectConfig({ profile });
  } catch (error) {
    throw new UsageError(`Cannot load the Temporal settings: ${messageOf(error)}`);
  }
  const options = { ...config.connectionOptions, ...(address && { address }) };
  const namespace = config.namespace ?? 'default';
  try {
    const engine = await engineOn(await connect(options), namespace, dialer);
    await engine.client.workflowService.describeNamespace({ namespace });
    return engine;
  } catch (error) {
    const cause = /message: "([^"]*)" }\)+$/.exec(messageOf(error))?.[1] ?? messageOf(error).slice(0, 300);
    throw new BraiseError(
      `Cannot use the namespace "${namespace}" of Temporal at ${options.address} (${cause}). ` +
        'Check the address, namespace and credentials, or leave the address unset to use the embedded server.',
    );
  }
}

async function keepAlive(
  server: EmbeddedServer,
  home: Home,
  port: number,
  say: (message: string) => void,
): Promise<never> {
  for (;;) {
    await sleep(REVIVE_EVERY_MS, undefined, { ref: false });
    if (server.hasLeft || isServerRunning(home)) continue;
    say('The Temporal server stopped. Starting it again.');
    if ((await server.ensure()).port !== port) {
      throw new BraiseError(
        `Another program took the Temporal server's port ${port}. Run the command again to continue.`,
      );
    }
  }
}

async function addSearchKeys({ client, namespace }: Engine): Promise<void> {
  const { operatorService } = client.connection as Connection;
  const { customAttributes } = await operatorService.listSearchAttributes({ namespace });
  const missing = Object.values(SEARCH_KEYS).filter(({ name }) => !(name in customAttributes));
  const searchAttributes = Object.fromEntries(missing.map(({ name, type }) => [name, INDEXED_TYPES[type]]));
  if (missing.length > 0) await operatorService.addSearchAttributes({ namespace, searchAttributes });
}

async function namespaceIdOf({ client, namespace }: Engine): Promise<string | undefined> {
  return (await client.workflowService.describeNamespace({ namespace })).namespaceInfo?.id ?? undefined;
}

/** For a connection that was made by address, or by the caller. */
export async function leadsToEmbedded(engine: Engine, home: Home): Promise<boolean> {
  const embeddedId = isServerRunning(home) ? readDatabaseMark(home)?.namespaceId : undefined;
  // A cluster may not let this caller ask.
  return embeddedId !== undefined && embeddedId === (await namespaceIdOf(engine).catch(() => undefined));
}

async function setUpDatabase(engine: Engine, home: Home, say: (message: string) => void): Promise<void> {
  const { client, namespace } = engine;
  const mark = readDatabaseMark(home);
  if (!mark?.isSearchable) {
    const config = { workflowExecutionRetentionTtl: { seconds: RETENTION_SECONDS as never } };
    await client.workflowService.updateNamespace({ namespace, config });
    await addSearchKeys(engine);
  }
  const { serverVersion } = await client.workflowService.getSystemInfo({});
  if (mark?.isSearchable && mark.serverVersion === serverVersion) return;
  if (mark?.serverVersion)
    say(
      `Warning: The Temporal server is now version ${serverVersion}, but its database was last used by ${mark.serverVersion}. ` +
        'That server never upgrades its tables. Check with "braise doctor", or name the earlier one in BRAISE_TEMPORAL_BIN.',
    );
  updateDatabaseMark(home, { isSearchable: true, serverVersion, namespaceId: await namespaceIdOf(engine) });
}

export async function connectToEmbedded(
  server: EmbeddedServer,
  home: Home,
  dialer: Dialer,
  say: (message: string) => void,
): Promise<Engine> {
  // The server starts while the SDK loads.
  await server.launch();
  const connect = await dialer.connector();
  for (let attempt = 1; ; attempt++) {
    const { port, uiPort } = await server.ensure();
    try {
      // gRPC would send even a connection on loopback through the proxy that http_proxy names.
      const settings = { address: `127.0.0.1:${port}`, channelArgs: { 'grpc.enable_http_proxy': 0 } };
      const engine = await engineOn(await connect(settings), 'default', dialer);
      const lost = keepAlive(server, home, port, say);
      lost.catch(() => undefined);
      await setUpDatabase(engine, home, say);
      return { ...engine, ui: `http://127.0.0.1:${uiPort}`, lost };
    } catch (error) {
      if (attempt === 20) throw new BraiseError(`Cannot reach the embedded Temporal server: ${messageOf(error)}`);
      await sleep(50);
    }
  }
}

import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import { BraiseError, UsageError, errorCode, messageOf } from '../../src/base/errors.js';
import { keepSecret } from '../../src/base/secrets.js';
import { createGuard, isLoopback } from './guard.js';

/** How long open requests may take to finish, once the server is closing. */
const GRACE_MS = 30_000;
const IDLE_SWEEP_MS = 50;
/** Proxies keep an idle connection for a minute. If the server closed it first, a request on its way would be lost. */
const KEEP_ALIVE_MS = 75_000;
/** How long the rest of a refused upload may take to arrive. */
const DISCARD_MS = 30_000;

/** A Hono app. */
export interface App {
  fetch: (request: Request, bindings: HttpBindings) => Response | Promise<Response>;
}

export interface ListenOptions {
  /** The default is 127.0.0.1. */
  host?: string;
  /** 0 takes any free port. */
  port: number;
  /** The default is BRAISE_TOKEN. Where there is one, every request needs it. */
  token?: string;
}

export interface Listening {
  url: string;
  /** Takes no more connections, and waits for the open requests. */
  close(): Promise<void>;
}

function cannotListen(error: unknown, host: string, port: number): BraiseError {
  const code = errorCode(error);
  if (code === 'EADDRINUSE') return new BraiseError(`Port ${port} is in use on ${host}. Give another with --port.`);
  if (code === 'EACCES') return new BraiseError(`This user may not listen on port ${port}. Give a --port above 1023.`);
  return new BraiseError(`Cannot listen on ${host}: ${messageOf(error)}. Give --host an address of this machine.`);
}

/** Many clients read the answer only after they have sent all, and then use the connection again. Hono waits only half a second for that. */
function discardRest(request: IncomingMessage): void {
  const limit = setTimeout(() => request.complete || request.destroy(), DISCARD_MS).unref();
  request.once('end', () => clearTimeout(limit));
  request.removeAllListeners('data').resume();
}

export async function listen(app: App, options: ListenOptions): Promise<Listening> {
  const { host = '127.0.0.1', port, token = process.env.BRAISE_TOKEN } = options;
  if (token) keepSecret(token);
  else if (!isLoopback(host)) {
    throw new UsageError(
      `Other machines can reach ${host}, so it needs a token. Set BRAISE_TOKEN to a long random text, or leave out --host.`,
    );
  }

  const guard = createGuard(token);
  const handle = getRequestListener(
    (request, bindings) => guard(bindings.incoming.headers) ?? app.fetch(request, bindings as HttpBindings),
    { autoCleanupIncoming: false },
  );
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    // A busy connection is never idle for long, so its client must be told to let go.
    if (!server.listening) response.setHeader('connection', 'close');
    response.once('finish', () => request.complete || discardRest(request));
    void handle(request, response);
  });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw cannotListen(error, host, port);
  });

  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const sweep = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP_MS);
      const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}

import { findHome } from '../../../workers/find-home.js';
import { startServer, type ServerOptions } from '../../server/serve.js';
import { say } from '../output/print.js';

/** `braise serve`. A second signal ends it at once. */
export async function serve(names: string[], options: ServerOptions): Promise<void> {
  const stopped = new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, resolve);
  });
  const server = await startServer(findHome(), names, options, say);
  say(`Ready. Listening on ${server.url}`);
  await stopped;
  await server.close();
  say('Stopped.');
}

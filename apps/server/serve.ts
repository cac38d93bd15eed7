import type { Home } from '../../src/base/home.js';
import { openStore } from '../../src/store/open-store.js';
import { listen, type Listening } from './listen.js';
import { createRoutes } from './routes.js';
import { ServedLog } from './served-log.js';
import { ServedModels } from './served-models.js';

export interface ServerOptions {
  host: string;
  port: number;
  /** How long the recipe's code may take for a request, in milliseconds. */
  timeout: number;
  /** False to leave nothing for monitoring. */
  log?: boolean;
}

/** Serves the named models, or with no name all. It needs the store, and no Temporal. */
export async function startServer(
  home: Home,
  names: string[],
  options: ServerOptions,
  log: (message: string) => void,
): Promise<Listening> {
  const models = new ServedModels(home, openStore(home), { names, timeout: options.timeout, log });
  const served = options.log === false ? undefined : new ServedLog(home, log);
  try {
    // The port opens last, so that whoever reaches it finds the models ready.
    await models.start();
    const server = await listen(
      createRoutes(models, { log, onAnswered: (answered) => served?.add(answered) }),
      options,
    );
    const close = async (): Promise<void> => {
      await server.close();
      await Promise.all([models.close(), served?.close()]);
    };
    return { url: server.url, close };
  } catch (error) {
    await models.close();
    throw error;
  }
}

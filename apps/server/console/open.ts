import { messageOf } from '../../../src/base/errors.js';
import { once } from '../../../src/base/once.js';
import { USUAL_CONSOLE_PORT, noteConsoleUrl } from '../../../workers/console-address.js';
import type { Control } from '../../control/control.js';
import { listen, type App } from '../listen.js';

/** Listens until `signal` ends it. Without a `port` it takes the usual one, or any where that is in use. */
export async function openConsole(
  control: Control,
  { host, port }: { host?: string; port?: number },
  signal: AbortSignal,
): Promise<{ url: string; warmUp: () => Promise<void> }> {
  // The charts take a while to load, and most `braise dev`s never show one.
  const load = once(async () => (await import('./app.js')).createConsole(control));
  const app: App = { fetch: async (request) => (await load()).app.fetch(request) };
  const listening = await listen(app, { host, port: port ?? USUAL_CONSOLE_PORT }).catch((error: unknown) => {
    if (port !== undefined) throw error;
    return listen(app, { host, port: 0 });
  });
  signal.addEventListener('abort', () => void listening.close());
  noteConsoleUrl(control.home, listening.url);
  return { url: listening.url, warmUp: async () => (await load()).warmUp() };
}

/** Gives its address. The schedules need `braise dev` whether or not it has a console. */
export async function consoleBesideDev(
  control: Control,
  port: number | undefined,
  signal: AbortSignal,
): Promise<string | undefined> {
  try {
    return (await openConsole(control, { port }, signal)).url;
  } catch (error) {
    const message = `There is no console. ${messageOf(error).replace('--port', '--console-port')}`;
    control.emit({ type: 'warning', message });
    return undefined;
  }
}

import type { ClusterOptions } from '../../../workers/engine.js';
import { openConsole } from '../../server/console/open.js';
import { withoutWorker } from '../hosting.js';
import { Interrupted } from '../interrupt.js';
import { say } from '../output/print.js';

export interface ConsoleFlags extends ClusterOptions {
  port?: number;
  host: string;
}

export async function serveConsole(flags: ConsoleFlags): Promise<void> {
  const stop = new AbortController();
  try {
    await withoutWorker(flags, async (control) => {
      const { url, warmUp } = await openConsole(control, flags, stop.signal);
      await warmUp();
      say(`Console: ${url}`);
      say('Ready. Press Ctrl-C to stop.');
      await new Promise(() => undefined);
    });
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  } finally {
    stop.abort();
  }
}

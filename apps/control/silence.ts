// A process that is stopped or hung keeps its locks and its port, so only asking it shows that. This file must stay quick to load.
import { connect } from 'node:net';
import type { Home } from '../../src/base/home.js';
import { isServerRunning, readServerInfo } from '../../workers/server.js';
import { LOOPBACK, findRelay } from './relay-protocol.js';

const PATIENCE_MS = 5000;

/** Both servers react at once to a line that is no request: they greet, or hang up. */
function isSilent(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ port, host: LOOPBACK, timeout: PATIENCE_MS });
    const end = (silent: boolean) => (): void => {
      resolve(silent);
      socket.destroy();
    };
    // If this process was itself held up, the answer is read before the verdict.
    socket.on('timeout', () => setImmediate(end(true)));
    for (const event of ['data', 'error', 'close']) socket.on(event, end(false));
    socket.write('null\n');
  });
}

/** What is wrong, if the embedded server or `braise dev` is there but does not answer. */
export async function findSilence(home: Home): Promise<{ text: string; remedy: string } | undefined> {
  const server = isServerRunning(home) ? readServerInfo(home) : undefined;
  const relay = findRelay(home);
  const [isServerSilent, isDevSilent] = await Promise.all(
    [server, relay].map(async (each) => each && isSilent(each.port)),
  );
  if (isServerSilent)
    return {
      text: `The Temporal server (process ${server?.pid}) does not answer, so no run or schedule goes on.`,
      remedy: 'If it stays so, kill that process. Braise starts it again, and loses nothing.',
    };
  if (!isDevSilent) return undefined;
  return {
    text: '"braise dev" is there but does not answer, so its runs and schedules do not go on.',
    remedy: 'If it stays so, kill it and start it again. Open runs then go on.',
  };
}

/** Tells why `work` makes no headway, once for each silence. */
export async function tellingOfSilence<T>(
  home: Home,
  tell: (message: string) => void,
  work: () => Promise<T>,
): Promise<T> {
  let told: string | undefined;
  const look = async (): Promise<void> => {
    const silence = await findSilence(home);
    if (silence && silence.text !== told) tell(`${silence.text} ${silence.remedy}`);
    told = silence?.text;
  };
  const timer = setInterval(() => void look().catch(() => undefined), PATIENCE_MS).unref();
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

// `braise dev` starts and follows runs for commands, which then need not load Temporal's SDK or start a process.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { Lock } from '../../src/base/lock.js';
import type { Control, RunHandle } from './control.js';
import type { ControlEvent } from './events.js';
import { followRun, openResult } from './follow.js';
import type { RunProgress } from './progress.js';
import { LOOPBACK, TOLD, messagesOf, relayFile, send, surroundings, type Order } from './relay-protocol.js';
import { givenConfig } from './request.js';
import { startRun } from './start.js';

const MAX_ORDER_BYTES = 4e6;

async function canActOn({ host }: Control, { kind, request, surroundings: theirs }: Order): Promise<boolean> {
  // Only the command can read its own pipes.
  if (theirs !== surroundings() || /^\/(dev|proc)\//.test(request.configFile ?? '')) return false;
  // A fault in the recipe must not wait behind long jobs, and literal secrets are for the command's own worker.
  return host.pool.hasFreeProcess && !(await givenConfig(kind, request)).secrets;
}

async function actFor(dev: Control, socket: Socket, token: string): Promise<void> {
  const gone = new AbortController();
  socket.once('close', () => gone.abort());
  socket.on('data', () => socket.bytesRead > MAX_ORDER_BYTES && socket.destroy());
  const messages = messagesOf<unknown>(socket);
  const order = (await messages.next()).value as Order | undefined;
  if (order?.token !== token || !(await canActOn(dev, order))) return;

  // If the run cannot start, the command tries for itself, and then tells all of this too.
  const early: ControlEvent[] = [];
  let run: RunHandle | undefined;
  const tell = (event: ControlEvent): void => (run ? send(socket, { type: 'event', event }) : void early.push(event));
  const control = dev.forCaller(tell, gone.signal);
  try {
    run = await startRun(control, order.kind, order.request, { role: 'works' });
    const { workflowId, taskQueue, file, job } = run;
    socket.once('close', () => job?.release());
    early.forEach(tell);
    send(socket, { type: 'started', run: { workflowId, taskQueue, file }, open: await openResult(control, run) });
    const onProgress = ({ finished, active, waiting, isBusy }: RunProgress): void =>
      send(socket, { type: 'progress', progress: { finished: [...finished], active, waiting, isBusy } });
    const result = await followRun(control, run, { worker: 'here', onProgress });
    send(socket, { type: 'result', result, ui: (await control.host.engine()).ui });
    if ((await messages.next()).value === TOLD) job?.close();
  } finally {
    run?.job?.release();
  }
}

/** Takes orders for as long as this process lives. */
export async function relayCommands(control: Control): Promise<void> {
  const token = randomBytes(16).toString('hex');
  const server = createServer((socket) => {
    void actFor(control, socket, token)
      .catch(() => undefined)
      .finally(() => socket.end());
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  const { port } = server.address() as AddressInfo;
  const file = relayFile(control.home, 'json');
  rmSync(file, { force: true });
  writeFileSync(file, JSON.stringify({ port, token }), { mode: 0o600 });
  await Lock.wait(relayFile(control.home, 'lock'));
}

// Under `braise dev`, a command hands its request over and only shows what comes back.
import { connect, type Socket } from 'node:net';
import type { Home } from '../../src/base/home.js';
import type { RunResult } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';
import { findHome } from '../../workers/find-home.js';
import {
  LOOPBACK,
  TOLD,
  findRelay,
  messagesOf,
  send,
  surroundings,
  type Reply,
  type StartedRun,
} from '../control/relay-protocol.js';
import type { RunRequest } from '../control/request.js';
import { tellingOfSilence } from '../control/silence.js';
import { Interrupted, unlessInterrupted } from './interrupt.js';
import { warn } from './output/print.js';
import { ProgressView } from './output/progress-view.js';
import { reportInterruption, reportResult, showEvent } from './output/result.js';

/** How far `braise dev` took a command. With no exit code, the command must do the rest itself. */
export interface Relayed {
  exitCode?: number;
  begun?: { run: StartedRun; open: RunResult; view: ProgressView };
}

async function showReplies(home: Home, socket: Socket, relayed: Relayed, json?: boolean): Promise<void> {
  for await (const reply of messagesOf<Reply>(socket)) {
    if (reply.type === 'event') showEvent(reply.event);
    else if (reply.type === 'progress') relayed.begun?.view.update(reply.progress);
    else if (reply.type === 'started') {
      const { run, open } = reply;
      relayed.begun = { run, open, view: new ProgressView(home.logOf(run.workflowId), run.workflowId) };
    } else {
      relayed.begun?.view.stop();
      relayed.exitCode = reportResult(reply.result, { json, ui: reply.ui, uiIsUp: true });
      send(socket, TOLD);
    }
  }
}

export async function relayTask(kind: RunKind, request: RunRequest, json?: boolean): Promise<Relayed> {
  const home = findHome();
  const relay = findRelay(home);
  const relayed: Relayed = {};
  if (!relay) return relayed;
  const socket = connect(relay.port, LOOPBACK);
  send(socket, { token: relay.token, surroundings: surroundings(), kind, request });
  try {
    await tellingOfSilence(home, warn, () => unlessInterrupted(() => showReplies(home, socket, relayed, json)));
  } catch (error) {
    relayed.begun?.view.stop();
    if (!(error instanceof Interrupted) || !relayed.begun) throw error;
    if (relayed.exitCode === undefined) reportInterruption(relayed.begun.open, { json, isServed: true, isHeld: true });
    relayed.exitCode ??= error.exitCode;
  } finally {
    socket.destroy();
  }
  return relayed;
}

// What a command and `braise dev` say to each other, as lines of JSON on loopback. This file must stay quick to load.
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Home } from '../../src/base/home.js';
import { buildInfo } from '../../src/base/installation.js';
import { Lock } from '../../src/base/lock.js';
import type { RunResult } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';
import type { RunHandle } from './control.js';
import type { ControlEvent } from './events.js';
import type { ProgressState } from './progress.js';
import type { RunRequest } from './request.js';

export const LOOPBACK = '127.0.0.1';

/** Where `braise dev` listens. Only its own user can read the token. */
export interface RelayAddress {
  port: number;
  token: string;
}

export interface Order {
  token: string;
  surroundings: string;
  kind: RunKind;
  request: RunRequest;
}

export type StartedRun = Pick<RunHandle, 'workflowId' | 'taskQueue' | 'file'>;

/** A connection that ends without a result leaves the rest to the command. */
export type Reply =
  | { type: 'event'; event: ControlEvent }
  | { type: 'started'; run: StartedRun; open: RunResult }
  | { type: 'progress'; progress: ProgressState }
  | { type: 'result'; result: RunResult; ui?: string };

/** The command's answer to a result. Until then, the same command would be given that result again. */
export const TOLD = 'told';

export function relayFile(home: Home, extension: 'json' | 'lock'): string {
  return join(home.root, 'server', `relay.${extension}`);
}

export function findRelay(home: Home): RelayAddress | undefined {
  try {
    if (!Lock.isHeld(relayFile(home, 'lock'))) return undefined;
    return JSON.parse(readFileSync(relayFile(home, 'json'), 'utf8')) as RelayAddress;
  } catch {
    return undefined;
  }
}

/** What decides how a process understands a request. `braise dev` acts only for a command that has the same. */
export function surroundings(): string {
  const variables = Object.entries(process.env).filter(([name]) =>
    /^(BRAISE_|TEMPORAL_|AWS_(?!SDK_JS_)|PG|TZ$)/.test(name),
  );
  return JSON.stringify([buildInfo(), process.cwd(), variables.sort()]);
}

export function send(socket: Socket, message: Order | Reply | typeof TOLD): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

/** Ends when the connection does, however that comes about. */
export async function* messagesOf<Message>(socket: Socket): AsyncGenerator<Message, undefined> {
  const lines = createInterface({ input: socket.setNoDelay().on('error', () => undefined) });
  socket.once('close', () => lines.close());
  try {
    for await (const line of lines) yield JSON.parse(line) as Message;
  } catch {
    socket.destroy();
  }
}

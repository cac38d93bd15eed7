import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { BraiseError, messageOf } from '../../base/errors.js';
import { proxyAdvice } from '../../base/proxy.js';
import { redact } from '../../base/secrets.js';
import { shorten } from '../../base/text.js';

const TRIES = 6;
/** Long enough for the largest upload on a slow line. */
const TIMEOUT_MS = 30 * 60_000;
const MAX_WAIT_MS = 3600_000;

export interface Reply {
  status: number;
  headers: Headers;
  body: Buffer;
}

export interface Persistence {
  /** The request must not be made twice, so only a 429, which says that nothing was done, is tried again. */
  once?: boolean;
  /** What is asked for was made just now, and may not show yet. */
  isNew?: boolean;
}

/** A request that Adobe turned down, and would again. */
export class Refusal extends BraiseError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** A quarter of a second, doubling up to half a minute. The jitter keeps workers from asking in step. */
export function backOff(tries: number): Promise<void> {
  return sleep(Math.min(30_000, 250 * 2 ** (tries - 1)) * (0.75 + Math.random() / 2));
}

export function retryAfterMs(headers: Headers, now = Date.now()): number | undefined {
  const text = headers.get('retry-after') ?? '';
  const wait = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return Number.isNaN(wait) ? undefined : Math.min(MAX_WAIT_MS, Math.max(0, wait));
}

export function jsonOf({ body }: Reply): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** The status and what Adobe said, in whichever shape the gateway, the service or IMS gave it. */
export function describeReply(reply: Reply): string {
  const fields = z.record(z.string(), z.unknown()).safeParse(jsonOf(reply)).data ?? {};
  const parts = ['error_code', 'error', 'title', 'message', 'detail', 'error_description']
    .flatMap((key) => fields[key] ?? [])
    .map((part) => (typeof part === 'string' ? part : JSON.stringify(part)));
  const said = (parts.join(': ') || reply.body.toString()).replace(/\s+/g, ' ').trim();
  return `HTTP ${reply.status}${said && `, ${shorten(redact(said), 400)}`}`;
}

/** One request with its whole reply. It follows no redirect, since that would take its credentials along. */
export async function exchange(url: URL, init: RequestInit): Promise<Reply> {
  const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
  return { status: response.status, headers: response.headers, body: Buffer.from(await response.arrayBuffer()) };
}

/** Backs off on 429, 5xx and broken connections. What it throws in the end is worth another attempt at the stage. */
export async function persistently(
  what: string,
  send: () => Promise<Reply>,
  { once, isNew }: Persistence = {},
): Promise<Reply> {
  for (let tries = 1; ; tries++) {
    const outcome = await send().catch((error: unknown) => {
      // These two are how fetch reports the network.
      if (!(error instanceof TypeError || error instanceof DOMException)) throw error;
      return redact(messageOf(error.cause ?? error) || error.message);
    });
    const reply = typeof outcome === 'string' ? undefined : outcome;
    if (reply && reply.status < 500 && reply.status !== 429 && !(isNew && reply.status === 404)) return reply;
    const wait = reply && retryAfterMs(reply.headers);
    const isLast = tries === TRIES || (once && reply?.status !== 429);
    if (wait !== undefined) await sleep(wait);
    if (isLast && typeof outcome === 'string') throw new Error(`${what} failed (${outcome}).${proxyAdvice()}`);
    if (isLast && reply) throw new Error(`${what} failed (${describeReply(reply)}).`);
    if (wait === undefined) await backOff(tries);
  }
}

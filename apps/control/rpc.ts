import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { BraiseError } from '../../src/base/errors.js';

export const NOT_FOUND = 5;
/** gRPC's cancelled, unknown, deadline exceeded, resource exhausted, aborted, internal and unavailable. */
const PASSING = [1, 2, 4, 8, 10, 13, 14];
const PATIENCE_MS = 300_000;

export function statusOf(error: unknown): number | undefined {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: unknown };
  if (typeof code === 'number') return code;
  return cause ? statusOf(cause) : undefined;
}

/** Calls to Temporal. They are made again while the server is away, as it is when it restarts. */
export class Calls {
  private readonly pending = new Map<Promise<unknown>, AbortController>();
  private isClosed = false;

  constructor(private readonly client: Client) {}

  private async attempt<T>(call: () => Promise<T>): Promise<T> {
    const abort = new AbortController();
    // Each request of a call listens to it.
    setMaxListeners(0, abort.signal);
    const reply = this.client.withAbortSignal(abort.signal, call);
    this.pending.set(reply, abort);
    return reply.finally(() => this.pending.delete(reply));
  }

  async make<T>(call: () => Promise<T>): Promise<T> {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      this.requireOpen();
      try {
        return await this.attempt(call);
      } catch (error) {
        this.requireOpen();
        if (!PASSING.includes(statusOf(error) ?? -1) || Date.now() > deadline) throw error;
        await sleep(100);
      }
    }
  }

  requireOpen(): void {
    if (this.isClosed) throw new BraiseError('The client is closed. Its runs are kept: connect again to follow them.');
  }

  /** Cancels the calls that are under way, and refuses more. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const abort of this.pending.values()) abort.abort();
    await Promise.allSettled(this.pending.keys());
  }
}

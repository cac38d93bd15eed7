import { setTimeout as sleep } from 'node:timers/promises';

export const NOT_FOUND = 5;
/** gRPC's cancelled, unknown, deadline exceeded, resource exhausted, aborted, internal and unavailable. */
const PASSING = [1, 2, 4, 8, 10, 13, 14];
const PATIENCE_MS = 300_000;

export function statusOf(error: unknown): number | undefined {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: unknown };
  return typeof code === 'number' ? code : cause ? statusOf(cause) : undefined;
}

/** Makes a call again while the server is away, as it is when it restarts. */
export async function patiently<T>(call: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!PASSING.includes(statusOf(error) ?? -1) || Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

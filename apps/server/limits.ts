// What the prediction server takes. docs/serving.md states these.

export const MAX_BODY_BYTES = 16_000_000;
/** Of one request, with its history. */
export const MAX_ROWS = 100_000;
/** Of one body. Each takes far more memory than its two brackets do. */
export const MAX_CONTAINERS = 1_000_000;
export const MAX_UPLOAD_MS = 60_000;
/** Requests that are being read, wait or run, and the size of their bodies together. */
export const MAX_OPEN_REQUESTS = 1000;
export const MAX_OPEN_BYTES = 128_000_000;
/** Versions and aliases that requests have pinned, each of which takes a process. */
export const MAX_PINNED = 8;
export const MAX_WAIT_MS = 30_000;

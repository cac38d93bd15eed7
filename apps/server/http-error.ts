import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { formatJson } from '../../src/serving/json.js';

/** A failure whose message is for the caller. */
export class HttpError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    message: string,
  ) {
    super(message);
  }
}

/** Whole numbers keep all their digits. */
export function jsonResponse(body: unknown, status = 200, headers?: Record<string, string>): Response {
  return new Response(formatJson(body), { status, headers: { 'content-type': 'application/json', ...headers } });
}

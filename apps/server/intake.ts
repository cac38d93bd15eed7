// Lets requests in while there is room, and reads their bodies.
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { errorCode, messageOf } from '../../src/base/errors.js';
import { formatBytes, formatCount, shorten } from '../../src/base/text.js';
import { HttpError } from './http-error.js';
import { MAX_BODY_BYTES, MAX_OPEN_BYTES, MAX_OPEN_REQUESTS } from './limits.js';

const tooLarge = (): HttpError =>
  new HttpError(
    413,
    `The body is larger than the limit of ${formatBytes(MAX_BODY_BYTES)}. Send the rows in several requests.`,
  );

const tooBusy = (): HttpError =>
  new HttpError(
    503,
    `The server is at its limit of ${formatCount(MAX_OPEN_REQUESTS)} open requests, or ${formatBytes(MAX_OPEN_BYTES)} of them. Try again later.`,
  );

async function decompress(body: Buffer, encoding: string): Promise<Buffer> {
  if (!/^(gzip|deflate)$/i.test(encoding))
    throw new HttpError(415, 'The Content-Encoding must be gzip, deflate or none.');
  return promisify(unzip)(body, { maxOutputLength: MAX_BODY_BYTES }).catch((error: unknown) => {
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge();
    throw new HttpError(400, `The body is not ${encoding}: ${messageOf(error)}.`);
  });
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

export function textIn(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw new HttpError(400, 'The body has text that is not UTF-8. Send it in that encoding.');
  }
}

export function jsonIn(bytes: Uint8Array, parse: (text: string) => unknown): unknown {
  const text = textIn(bytes);
  try {
    return parse(text);
  } catch (error) {
    throw new HttpError(400, `The body is not valid JSON: ${shorten(messageOf(error), 200)}.`);
  }
}

export class Intake {
  requests = 0;
  private bytes = 0;

  /** The request counts as open until `answer` has settled. @throws HttpError */
  async admit(incoming: IncomingMessage, answer: (body: Buffer) => Promise<Response>): Promise<Response> {
    if (Number(incoming.headers['content-length']) > MAX_BODY_BYTES) throw tooLarge();
    if (this.requests >= MAX_OPEN_REQUESTS) throw tooBusy();
    let held = 0;
    const hold = (bytes: number): void => {
      held += bytes;
      this.bytes += bytes;
      if (this.bytes > MAX_OPEN_BYTES) throw tooBusy();
    };
    this.requests++;
    try {
      const body = await readBody(incoming, hold);
      const encoding = incoming.headers['content-encoding'] ?? 'identity';
      if (encoding === 'identity') return await answer(body);
      const plain = await decompress(body, encoding);
      hold(plain.length);
      return await answer(plain);
    } finally {
      this.requests--;
      this.bytes -= held;
    }
  }
}

/** Node's own stream is several times quicker than a web Request's. */
function readBody(incoming: IncomingMessage, hold: (bytes: number) => void): Promise<Buffer> {
  return new Promise((resolve, reject: (error: Error) => void) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const take = (chunk: Buffer): void => {
      try {
        if ((size += chunk.length) > MAX_BODY_BYTES) throw tooLarge();
        hold(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        incoming.off('data', take);
        reject(error as HttpError);
      }
    };
    incoming.on('data', take);
    incoming.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
    incoming.on('error', () => reject(new HttpError(400, 'The connection closed before the body ended.')));
  });
}

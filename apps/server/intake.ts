// Lets requests in while there is room, and reads their bodies.
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import { messageOf } from '../../src/base/errors.js';
import { formatBytes, formatCount, formatDuration, shorten } from '../../src/base/text.js';
import { HttpError } from './http-error.js';
import { MAX_BODY_BYTES, MAX_CONTAINERS, MAX_OPEN_BYTES, MAX_OPEN_REQUESTS, MAX_UPLOAD_MS } from './limits.js';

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

const tooSlow = (): HttpError =>
  new HttpError(408, `The body did not arrive within ${formatDuration(MAX_UPLOAD_MS)}. Send fewer rows at once.`);

/** About what an empty object takes once it is parsed. */
const CONTAINER_BYTES = 64;
/** A smaller body cannot take much memory, whatever it holds. */
const SMALL_BYTES = 4096;

/** What a body's arrays and objects will take. Brackets in text count too, since a tensor's text may be parsed. */
function containerBytes(body: Buffer): number {
  if (body.length < SMALL_BYTES) return 0;
  let count = 0;
  for (const bracket of Buffer.from('[{')) {
    for (let at = body.indexOf(bracket); at >= 0; at = body.indexOf(bracket, at + 1)) {
      if (++count <= MAX_CONTAINERS) continue;
      throw new HttpError(
        413,
        `The body has more objects and arrays than the limit of ${formatCount(MAX_CONTAINERS)}. Send the rows in several requests.`,
      );
    }
  }
  return count * CONTAINER_BYTES;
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

/** An open request, and the memory that it takes. */
interface Open {
  bytes: number;
  /** Ends its upload with this error. */
  abort?: (error: HttpError) => void;
}

export class Intake {
  private readonly open = new Set<Open>();
  /** Those whose bodies are still arriving. The first has been silent the longest. */
  private readonly uploading = new Set<Open>();
  private bytes = 0;

  get requests(): number {
    return this.open.size;
  }

  /** The request counts as open until `answer` has settled. @throws HttpError */
  async admit(incoming: IncomingMessage, answer: (body: Buffer) => Promise<Response>): Promise<Response> {
    if (Number(incoming.headers['content-length']) > MAX_BODY_BYTES) throw tooLarge();
    const request: Open = { bytes: 0 };
    this.open.add(request);
    try {
      this.hold(request, 0);
      const sent = await this.upload(request, incoming);
      const encoding = incoming.headers['content-encoding'] ?? 'identity';
      const body = encoding === 'identity' ? sent : await this.decompress(request, sent, encoding);
      this.hold(request, containerBytes(body));
      return await answer(body);
    } finally {
      this.release(request);
    }
  }

  /** Where there is no room, unfinished uploads give way, so that those which stall cannot keep all others out. */
  private hold(request: Open, bytes: number): void {
    request.bytes += bytes;
    this.bytes += bytes;
    while (this.bytes > MAX_OPEN_BYTES || this.open.size > MAX_OPEN_REQUESTS) {
      const [slowest = request] = this.uploading;
      if (slowest === request) throw tooBusy();
      this.release(slowest);
      slowest.abort?.(tooBusy());
    }
  }

  private release(request: Open): void {
    this.uploading.delete(request);
    if (this.open.delete(request)) this.bytes -= request.bytes;
  }

  private async upload(request: Open, incoming: IncomingMessage): Promise<Buffer> {
    const deadline = setTimeout(() => request.abort?.(tooSlow()), MAX_UPLOAD_MS);
    this.uploading.add(request);
    try {
      return await this.read(request, incoming, () => 'The connection closed before the body ended.');
    } finally {
      clearTimeout(deadline);
      this.uploading.delete(request);
    }
  }

  private async decompress(request: Open, body: Buffer, encoding: string): Promise<Buffer> {
    if (!/^(gzip|deflate)$/i.test(encoding))
      throw new HttpError(415, 'The Content-Encoding must be gzip, deflate or none.');
    const stream = createUnzip({ chunkSize: 1 << 16 }).end(body);
    const explain = (error: Error): string => `The body is not ${encoding}: ${error.message}.`;
    return this.read(request, stream, explain).finally(() => stream.destroy());
  }

  /** Node's own stream is several times quicker than a web Request's. */
  private read(request: Open, stream: Readable, explain: (error: Error) => string): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let size = 0;
      const abort = (error: HttpError): void => {
        stream.off('data', take);
        chunks.length = 0;
        reject(error);
      };
      const take = (chunk: Buffer): void => {
        try {
          if ((size += chunk.length) > MAX_BODY_BYTES) throw tooLarge();
          if (this.uploading.delete(request)) this.uploading.add(request);
          this.hold(request, chunk.length);
          chunks.push(chunk);
        } catch (error) {
          abort(error as HttpError);
        }
      };
      request.abort = abort;
      stream.on('data', take);
      stream.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
      stream.on('error', (error) => abort(new HttpError(400, explain(error))));
    });
  }
}

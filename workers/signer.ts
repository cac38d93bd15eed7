// Every user of the machine can reach the embedded server. So its workers act only on what the home's key has signed.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Payload, PayloadCodec } from '@temporalio/common';
import { writeAtomically } from '../src/base/files.js';
import { keyIn } from '../src/base/home-keys.js';
import type { Home } from '../src/base/home.js';
import { once } from '../src/base/once.js';
import { compareText } from '../src/base/text.js';
import { UNSIGNED, purposeOf, type Signed } from '../src/contracts/signatures.js';
import { RUN_KINDS, type RunKind } from '../src/contracts/values.js';

const METADATA_KEY = 'braise-signature';

/** Where a payload belongs. Its signature holds nowhere else. */
export interface Place {
  workflowId?: string;
  activityId?: string;
}

/** A signature covers neither itself, nor the state that a long run adds to its input as it continues. */
function signedPart(value: object): object {
  const { signature: _signature, continued: _continued, ...rest } = value as Signed & { continued?: unknown };
  return rest;
}

function withSortedKeys(_key: string, value: unknown): unknown {
  const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isRecord ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b))) : value;
}

function objectIn({ data }: Payload): object | undefined {
  try {
    const value: unknown = JSON.parse(Buffer.from(data ?? []).toString());
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

function payloadOf(value: object): Payload {
  return { metadata: { encoding: Buffer.from('json/plain') }, data: Buffer.from(JSON.stringify(value)) };
}

function isSame(given: Uint8Array | string, expected: string): boolean {
  const a = Buffer.from(given);
  const b = Buffer.from(expected);
  return a.length === b.length && timingSafeEqual(a, b);
}

/**
 * What a client sends carries its signature as a field, so that the Temporal UI can copy it into a new run. What workers
 * send each other carries it as metadata, which this codec adds and checks.
 */
export class Signer implements PayloadCodec {
  private readonly key: Buffer;
  private readonly adoptedFile: string;

  constructor(home: Home) {
    this.key = keyIn(home, join(home.root, 'server', 'signing.key'), () => randomBytes(32));
    this.adoptedFile = join(home.root, 'server', 'adopted');
  }

  private code(about: unknown, data?: Uint8Array | null): string {
    const hmac = createHmac('sha256', this.key).update(JSON.stringify(about, withSortedKeys));
    // An empty one may come as an array.
    return hmac.update(data?.length ? data : '').digest('base64url');
  }

  private signatureOf(purpose: string, value: object): string {
    return `${purpose}:${this.code(['value', purpose, signedPart(value)])}`;
  }

  private codeOf({ metadata, data }: Payload, { workflowId, activityId }: Place): string {
    return this.code(['payload', workflowId, activityId, Buffer.from(metadata?.encoding ?? []).toString()], data);
  }

  sign<T extends object>(purpose: string, value: T): T & Signed {
    return { ...value, signature: this.signatureOf(purpose, value) };
  }

  hasSigned(purpose: string | undefined, value: unknown): boolean {
    if (purpose === undefined || typeof value !== 'object' || value === null) return false;
    return isSame(String((value as Signed).signature), this.signatureOf(purpose, value));
  }

  /** Has workers accept these inputs and payloads, and no other, of the runs from before there were signatures. */
  async adopt(
    past: AsyncIterable<{ task: RunKind; input: object } | { payload: Payload; place: Place }>,
  ): Promise<void> {
    const codes = new Set<string>();
    for await (const each of past)
      codes.add('task' in each ? this.signatureOf(each.task, each.input) : this.codeOf(each.payload, each.place));
    await writeAtomically(this.adoptedFile, [...codes].join('\n'));
  }

  private readonly adopted = once(
    () => new Set(existsSync(this.adoptedFile) ? readFileSync(this.adoptedFile, 'utf8').split('\n') : []),
  );

  private checked(payload: Payload, place: Place): Payload {
    const code = this.codeOf(payload, place);
    if (isSame(payload.metadata?.[METADATA_KEY] ?? '', code)) return payload;
    // No client sends anything to an activity, or in its name.
    const value = place.activityId === undefined ? objectIn(payload) : undefined;
    const { signature } = (value ?? {}) as Signed;
    if (value && typeof signature === 'string' && this.hasSigned(purposeOf({ signature }), value))
      return payloadOf({ ...signedPart(value), signature });
    if (this.adopted().has(code)) return payload;
    const task = value && RUN_KINDS.find((kind) => this.adopted().has(this.signatureOf(kind, value)));
    return payloadOf(task ? { ...signedPart(value), signature: task } : UNSIGNED);
  }

  encode(payloads: Payload[], place: Place = {}): Promise<Payload[]> {
    const signed = payloads.map((payload) => ({
      data: payload.data,
      metadata: { ...payload.metadata, [METADATA_KEY]: Buffer.from(this.codeOf(payload, place)) },
    }));
    return Promise.resolve(signed);
  }

  /** To throw would have Temporal try for ever. Whoever gets `UNSIGNED` can refuse for good, and say why. */
  decode(payloads: Payload[], place: Place = {}): Promise<Payload[]> {
    return Promise.resolve(payloads.map((payload) => this.checked(payload, place)));
  }
}

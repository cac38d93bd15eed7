import type * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { isPrivateChannel, readCredentials, type Credentials } from './credentials.js';
import { Refusal, describeReply, exchange, jsonOf, persistently, type Persistence, type Reply } from './http.js';
import { Tokens } from './tokens.js';

export interface Call extends Persistence {
  method?: string;
  query?: Record<string, string | number>;
  headers?: Record<string, string>;
  /** Bytes go as they are, and anything else as JSON. */
  body?: Buffer | object;
}

/** Builds a path below /data/foundation in which each `${value}` is one step. */
export function route(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

function remedy(status: number, said: string, { oauth, sandbox }: Credentials): string {
  if (status === 401) {
    return oauth
      ? 'A new token was refused too: check BRAISE_AEP_SCOPES, and that the credential is for Experience Platform.'
      : 'Tokens last a day: set a new ML_FRAMEWORK_IMS_TOKEN, or use OAuth, which renews them.';
  }
  if (/\b40300[03]\b/.test(said)) return 'Check ML_FRAMEWORK_IMS_CLIENT_ID.';
  if (/\b(400003|40302[57])\b/.test(said))
    return "Check ML_FRAMEWORK_IMS_ORG_ID, and the credential's product profile.";
  if (status === 403)
    return `Ask an administrator to give the credential's role this right in the sandbox "${sandbox}".`;
  if (status === 404) return `Check the dataset's ID, and that it is in the sandbox "${sandbox}".`;
  return status < 400 ? 'Check BRAISE_AEP_URL.' : 'Check the dataset and the sandbox with "braise doctor --data ID".';
}

/** Calls the Platform's APIs. It takes paths and never addresses, so credentials reach the configured host alone. */
export class Platform {
  private readonly tokens: Tokens;

  constructor(readonly credentials = readCredentials()) {
    this.tokens = new Tokens(credentials);
  }

  async send(path: string, { method = 'GET', query = {}, headers, body, ...persistence }: Call = {}): Promise<Reply> {
    const { platformUrl, clientId, organization, sandbox } = this.credentials;
    const url = new URL(`${platformUrl}/data/foundation${path}`);
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));
    const isBytes = Buffer.isBuffer(body);
    const sendWith = async (token: string): Promise<Reply> => {
      const reply = await exchange(url, {
        method,
        body: isBytes ? (body as Buffer<ArrayBuffer>) : body && JSON.stringify(body),
        headers: {
          authorization: `Bearer ${token}`,
          'x-api-key': clientId,
          'x-gw-ims-org-id': organization,
          'x-sandbox-name': sandbox,
          ...(method !== 'GET' && { 'content-type': isBytes ? 'application/octet-stream' : 'application/json' }),
          ...headers,
        },
      });
      // A download may be handed on to a signed address in blob storage, which gets no credentials.
      const location = headers?.range && reply.status >= 300 && reply.status < 400 && reply.headers.get('location');
      const target = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      return target && isPrivateChannel(target) ? exchange(target, { headers }) : reply;
    };

    const what = `${method} ${url.origin}${url.pathname}`;
    let token = '';
    const attempt = (refused?: string): Promise<Reply> =>
      persistently(what, async () => sendWith((token = await this.tokens.get(refused))), persistence);
    let reply = await attempt();
    if (reply.status === 401 && (this.credentials.oauth || this.credentials.tokens.length > 1))
      reply = await attempt(token);
    if (reply.status < 300) return reply;
    const said = describeReply(reply);
    throw new Refusal(`Adobe refused ${what} (${said}). ${remedy(reply.status, said, this.credentials)}`, reply.status);
  }

  async json<T>(schema: z.ZodType<T>, path: string, call?: Call): Promise<T> {
    const { success, data, error } = schema.safeParse(jsonOf(await this.send(path, call)));
    if (success) return data;
    const [{ path: place, message }] = error.issues;
    throw new BraiseError(
      `Adobe's reply to ${path} is not of the expected form (${place.join('.') || 'the whole'}: ${message}). Check BRAISE_AEP_URL.`,
    );
  }
}

import * as z from 'zod';
import { keepSecret } from '../../base/secrets.js';
import type { Credentials } from './credentials.js';
import { Refusal, describeReply, exchange, jsonOf, persistently } from './http.js';

/** The share of its lifetime after which a token is renewed. */
const RENEW_AFTER = 0.9;

const grant = z.object({ access_token: z.string().min(1), expires_in: z.coerce.number() });

interface Token {
  value: string;
  renewAt: number;
}

/** The access token of the moment. Requests that run side by side share one renewal. */
export class Tokens {
  private token?: Token;
  private renewal?: Promise<Token>;

  constructor(private readonly credentials: Credentials) {}

  /** Gives another than `refused`, if there is one to be had. */
  async get(refused?: string): Promise<string> {
    const { token } = this;
    if (token && token.value !== refused && Date.now() < token.renewAt) return token.value;
    this.renewal ??= this.next(refused).finally(() => (this.renewal = undefined));
    return (this.token = await this.renewal).value;
  }

  private async next(refused?: string): Promise<Token> {
    const { oauth, tokens, clientId, imsUrl } = this.credentials;
    if (!oauth) return { value: tokens.find((token) => token !== refused) ?? tokens[0], renewAt: Infinity };
    const url = new URL(`${imsUrl}/ims/token/v3`);
    const form = {
      grant_type: 'client_credentials',
      client_id: clientId,
      client_secret: oauth.clientSecret,
      scope: oauth.scopes,
    };
    const reply = await persistently(`Asking ${url.host} for a token`, () =>
      exchange(url, { method: 'POST', body: new URLSearchParams(form) }),
    );
    const granted = reply.status === 200 ? grant.safeParse(jsonOf(reply)).data : undefined;
    if (!granted) {
      // A reply that we cannot read may still hold a token.
      const cause = reply.status === 200 ? 'its reply is not of the expected form' : describeReply(reply);
      throw new Refusal(
        `${url.host} gave no token (${cause}). Check the client ID, BRAISE_AEP_CLIENT_SECRET and BRAISE_AEP_SCOPES against the Adobe Developer Console.`,
        401,
      );
    }
    keepSecret(granted.access_token);
    return { value: granted.access_token, renewAt: Date.now() + granted.expires_in * 1000 * RENEW_AFTER };
  }
}

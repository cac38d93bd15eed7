// Who may call a server: a token's holder or, where there is none, this machine's programs. No web page of another site.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';

/** Gives the answer for a request that may not pass. */
export type Guard = (headers: IncomingHttpHeaders) => Response | undefined;

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

const nameIn = (host: string): string => host.replace(/:\d+$/, '');
const portIn = (host: string): string => host.slice(nameIn(host).length);

function isOwnOrigin(origin: string, host: string): boolean {
  const theirs = origin.replace(/^https?:\/\//, '');
  if (theirs === host) return true;
  return isLoopback(nameIn(theirs)) && isLoopback(nameIn(host)) && portIn(theirs) === portIn(host);
}

/** A browser cannot be told to send a bearer token, but it asks for a password. */
function tokenIn(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(bearer|basic) +(.*)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return value;
  const credentials = Buffer.from(value, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}

/** Digests have one length, so comparing them tells nothing of the token's. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function carriesToken(authorization: string | undefined, token: string): boolean {
  return timingSafeEqual(digest(tokenIn(authorization)), digest(token));
}

export function createGuard(token: string | undefined): Guard {
  return ({ host = '', origin, authorization }) => {
    // A page whose own name was pointed at this machine has no token. A proxy in front passes its own name on.
    if (!token && !isLoopback(nameIn(host))) {
      const error =
        'This server answers only to localhost. To reach it by another name, as through a proxy, start it with BRAISE_TOKEN.';
      return Response.json({ error }, { status: 403 });
    }
    if (origin !== undefined && !isOwnOrigin(origin, host)) {
      const error = 'This server takes no requests from pages of another origin. Call it from your own server.';
      return Response.json({ error }, { status: 403 });
    }
    if (token && !carriesToken(authorization, token)) {
      const error = 'The token is missing or wrong. Send the value of BRAISE_TOKEN as "Authorization: Bearer TOKEN".';
      return Response.json({ error }, { status: 401, headers: { 'www-authenticate': 'Bearer, Basic realm="Braise"' } });
    }
    return undefined;
  };
}

import { environmentVariable } from '../../base/environment.js';
import { BraiseError } from '../../base/errors.js';
import { keepSecret } from '../../base/secrets.js';

const NAMES = {
  organization: 'ML_FRAMEWORK_IMS_ORG_ID',
  clientId: 'ML_FRAMEWORK_IMS_CLIENT_ID',
  userToken: 'ML_FRAMEWORK_IMS_TOKEN',
  serviceToken: 'ML_FRAMEWORK_IMS_ML_TOKEN',
  sandbox: 'BRAISE_AEP_SANDBOX',
  clientSecret: 'BRAISE_AEP_CLIENT_SECRET',
  scopes: 'BRAISE_AEP_SCOPES',
};

export interface Credentials {
  organization: string;
  clientId: string;
  sandbox: string;
  /** Those that were given, in the order in which they are tried. */
  tokens: string[];
  /** For OAuth server-to-server, which wins over given tokens. */
  oauth?: { clientSecret: string; scopes: string };
  platformUrl: string;
  imsUrl: string;
}

const setting = (name: string): string => environmentVariable(name)?.trim() ?? '';

export function hasCredentials(): boolean {
  return Object.values(NAMES).some(setting);
}

function givenTokens(): string[] {
  return [NAMES.userToken, NAMES.serviceToken].map((name) => setting(name).replace(/^Bearer +/i, '')).filter(Boolean);
}

export function keepCredentialsSecret(): void {
  for (const secret of [...givenTokens(), setting(NAMES.clientSecret)]) keepSecret(secret);
}

export function isPrivateChannel({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname));
}

function baseUrl(name: string, fallback: string): string {
  const text = setting(name) || fallback;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && isPrivateChannel(url) && !url.username && !url.password)
    return url.origin + url.pathname.replace(/\/+$/, '');
  throw new BraiseError(
    `${name} must be an https:// address without a login, such as ${fallback}. Correct or unset it.`,
  );
}

/** Reads the environment, and names all that is missing there. */
export function readCredentials(): Credentials {
  const organization = setting(NAMES.organization);
  const clientId = setting(NAMES.clientId);
  const clientSecret = setting(NAMES.clientSecret);
  const scopes = setting(NAMES.scopes);
  const tokens = givenTokens();
  // sandboxName is Adobe's own name for it.
  const sandbox = (setting(NAMES.sandbox) || setting('sandboxName')).toLowerCase();
  keepCredentialsSecret();

  const usesOauth = Boolean(clientSecret || (scopes && tokens.length === 0));
  const lacking = [
    !organization && NAMES.organization,
    !clientId && NAMES.clientId,
    !sandbox && `${NAMES.sandbox} (or sandboxName)`,
    usesOauth && !clientSecret && NAMES.clientSecret,
    usesOauth && !scopes && NAMES.scopes,
    !usesOauth &&
      tokens.length === 0 &&
      `${NAMES.userToken} or ${NAMES.serviceToken} (or, for OAuth, ${NAMES.clientSecret} and ${NAMES.scopes})`,
  ].filter(Boolean);
  if (lacking.length > 0) {
    throw new BraiseError(
      `Adobe Experience Platform needs credentials that are missing or empty: ${lacking.join(', ')}. Set them where the worker runs.`,
    );
  }
  if (/[^!-~]/.test([organization, clientId, sandbox, ...tokens].join('')))
    throw new BraiseError(
      'A Platform credential holds a space, a line break or a letter outside ASCII. Paste it again.',
    );
  return {
    organization,
    clientId,
    sandbox,
    tokens,
    oauth: usesOauth ? { clientSecret, scopes: scopes.split(/[\s,]+/).join() } : undefined,
    platformUrl: baseUrl('BRAISE_AEP_URL', 'https://platform.adobe.io'),
    imsUrl: baseUrl('BRAISE_IMS_URL', 'https://ims-na1.adobelogin.com'),
  };
}

import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import { shorten } from '../../base/text.js';

const RENEW = 'Renew the AWS credentials, or unset AWS_SESSION_TOKEN if they need none.';
const REGION = "Set AWS_REGION to the bucket's region.";

/** Remedies by S3's error code, for faults that no right on the bucket would mend. */
const BAD_LOGINS: Record<string, string | undefined> = {
  ExpiredToken: RENEW,
  InvalidToken: RENEW,
  TokenRefreshRequired: RENEW,
  InvalidAccessKeyId: 'Check AWS_ACCESS_KEY_ID, or the profile.',
  SignatureDoesNotMatch:
    "Check AWS_SECRET_ACCESS_KEY, or the profile. A service that refuses Amazon's checksums, as Google's does, needs AWS_REQUEST_CHECKSUM_CALCULATION=WHEN_REQUIRED.",
  RequestTimeTooSkewed: "Set this machine's clock.",
  AuthorizationHeaderMalformed: REGION,
  IllegalLocationConstraintException: REGION,
  PermanentRedirect: REGION,
};

/** A slow or damaged transfer, a limit on the rate, or a change by someone else. */
const PASSING_STATUSES = [408, 409, 412, 429];
const PASSING_CODES = /^(RequestTimeout|IncompleteBody|BadDigest|NoSuchKey|NoSuchUpload|SlowDown)|Mismatch$|Throttl/;

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

export function isAbsent(error: unknown): boolean {
  return statusOf(error) === 404 && (error as Error).name !== 'NoSuchBucket';
}

export function isBadLogin(error: Error): boolean {
  return error.name in BAD_LOGINS;
}

/** Whether the service would give the same answer again. */
export function isRefusal(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  if (PASSING_STATUSES.includes(status) || PASSING_CODES.test((error as Error).name)) return false;
  return (status >= 300 && status < 500) || status === 501;
}

function causeOf(error: unknown): string {
  const status = statusOf(error);
  const message = shorten(messageOf(error).split('\n')[0].replace(/\.$/, ''), 300);
  if (!status || status < 300) return message || (errorCode(error) ?? 'no answer');
  // Without S3's own XML, the SDK's words are about its parser.
  const { name, Code } = error as Error & { Code?: string };
  return Code ? `${name}: ${message}` : `HTTP ${status}`;
}

/** What a provider of credentials says if it is not set up, as most are not. */
const NOT_SET_UP =
  /skipping|Unable to find environment|Could not resolve credentials using profile|could not be found in shared|did not contain credential_process|configuration not specified|Metadata Service access disabled|instance metadata|No HTTP credential provider|not set|from any providers/i;

let providerFault: string | undefined;

/** The SDK tries each provider in turn, and tells only its logger why one has failed. */
export function hearProviderFault(line: unknown): void {
  // Each round of tries begins with the environment's own.
  if (/defaultProvider::fromEnv|skipping fromEnv/.test(String(line))) providerFault = undefined;
  const [, fault] = /^@smithy\/property-provider \S+ (.*)/s.exec(String(line)) ?? [];
  if (fault && !NOT_SET_UP.test(fault)) providerFault ??= shorten(fault.trim().replace(/\s+/g, ' '), 300);
}

function explainProvider(what: string): Error {
  const cause = providerFault;
  if (cause === undefined)
    return new BraiseError(
      `${what}: there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.`,
    );
  if (/sso/i.test(cause)) return new BraiseError(`${what}: the login has lapsed (${cause}). Run "aws sso login".`);
  // It may be away for a moment.
  return new Error(`${what}: the provider of credentials failed (${cause}). Try again, and if it lasts, mend that.`);
}

/** A fault in the settings becomes a BraiseError. Any other is worth a retry. */
export function explain(error: unknown, address: string): Error {
  if (error instanceof BraiseError) return error;
  const { name } = error as Error;
  const status = statusOf(error);
  const cause = causeOf(error);
  const what = `Cannot use ${address}`;
  if (/^(Credentials|Token)ProviderError$/.test(name)) return explainProvider(what);
  if (cause === 'Region is missing') return new BraiseError(`${what}: no region is set. Set AWS_REGION.`);
  if (status === 412) return new Error(`${what}: it was changed meanwhile, and is left as it is. Try again.`);
  if (!isRefusal(error))
    return new Error(`${what} (${cause}). Try again, and if it lasts, check the network and any AWS_ENDPOINT_URL.`);
  if (status === 404) return new BraiseError(`${what}: there is no such bucket. Create it, or correct the address.`);
  const [fault, remedy] =
    status === 401 || status === 403
      ? ['access is denied', "Check the AWS credentials and the bucket's policy."]
      : ['the request is refused', 'Check the address, AWS_REGION and any AWS_ENDPOINT_URL.'];
  return new BraiseError(`${what}: ${fault} (${cause}). ${BAD_LOGINS[name] ?? remedy}`);
}

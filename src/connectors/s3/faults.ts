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
  SignatureDoesNotMatch: 'Check AWS_SECRET_ACCESS_KEY, or the profile.',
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

/** A fault in the settings becomes a BraiseError. Any other is worth a retry. */
export function explain(error: unknown, address: string): Error {
  if (error instanceof BraiseError) return error;
  const { name } = error as Error;
  const [status, cause] = [statusOf(error), causeOf(error)];
  const what = `Cannot use ${address}`;
  if (name === 'CredentialsProviderError')
    return new BraiseError(
      `${what}: there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.`,
    );
  if (cause === 'Region is missing') return new BraiseError(`${what}: no region is set. Set AWS_REGION.`);
  if (!isRefusal(error))
    return new Error(`${what} (${cause}). Try again, and if it lasts, check the network and any AWS_ENDPOINT_URL.`);
  if (status === 404) return new BraiseError(`${what}: there is no such bucket. Create it, or correct the address.`);
  const [fault, remedy] =
    status === 401 || status === 403
      ? ['access is denied', "Check the AWS credentials and the bucket's policy."]
      : ['the request is refused', 'Check the address, AWS_REGION and any AWS_ENDPOINT_URL.'];
  return new BraiseError(`${what}: ${fault} (${cause}). ${BAD_LOGINS[name] ?? remedy}`);
}

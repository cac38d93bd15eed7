/** A failure that trying again cannot mend, such as bad data or bad config. It stops a run at once. */
export class BraiseError extends Error {
  /** Tells it from other errors where `instanceof` cannot. */
  override name = 'BraiseError';
  /** @internal The stack of the call that described the lazy work which failed later. */
  site?: string;
}

/** The call itself is wrong, so no run was started. */
export class UsageError extends BraiseError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Gives undefined where the file does not exist. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

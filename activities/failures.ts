import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { explainDiskFault } from '../src/base/disk-faults.js';
import { BraiseError, UsageError } from '../src/base/errors.js';
import { builtFile } from '../src/base/installation.js';
import { redact } from '../src/base/secrets.js';
import { shorten } from '../src/base/text.js';
import type { JobFailure } from './job.js';

const MAX_MESSAGE = 2000;
const BUGS = [TypeError, ReferenceError, SyntaxError, RangeError];

/** A fault that `prepare` finds on behalf of a later stage. */
export class StageError extends BraiseError {
  constructor(
    readonly stage: string,
    override readonly cause: unknown,
  ) {
    super(stage);
  }
}

/** The frames of a stack that are in the user's own files. */
function userFrames(stack = ''): string[] {
  const locations = stack
    .slice(-20_000)
    .split('\n')
    .flatMap((line) => {
      const location = /^\s+at (?:.*? \(|async )?((?:file:\/)?\/.*:\d+:\d+)\)?$/.exec(line)?.[1];
      return location ? [location.startsWith('file:') ? fileURLToPath(location) : location] : [];
    });
  const foreign = (location: string): boolean =>
    location.startsWith(builtFile('')) || location.includes('/node_modules/');
  return [...new Set(locations.filter((location) => !foreign(location)))].slice(0, 3);
}

/** Whether the recipe's own code has worded the error, as opposed to Braise, JavaScript or a library. */
export function isWordedByRecipe(error: unknown): boolean {
  if (!(error instanceof Error)) return true;
  const firstFrame = /^\s+at .*/m.exec(error.stack ?? '')?.[0];
  return userFrames(firstFrame).length > 0 && !BUGS.some((type) => error instanceof type);
}

/** What to tell the user of an error, and whether another attempt could go better. */
export function describeFailure(error: unknown): JobFailure {
  if (error instanceof StageError) return { ...describeFailure(error.cause), stage: error.stage };
  if (!(error instanceof Error)) {
    return {
      message: shorten(redact(typeof error === 'string' ? error : inspect(error)), MAX_MESSAGE),
      permanent: false,
    };
  }
  const ours = error instanceof BraiseError;
  const cause = !ours && error.cause instanceof Error ? ` (${error.cause.message})` : '';
  let text = shorten(
    redact(ours || error.name === 'Error' ? error.message + cause : `${error.name}: ${error.message}${cause}`),
    MAX_MESSAGE,
  );

  const diskFault = explainDiskFault(error, text);
  const outOfMemory = /^Out of Memory Error|allocation failed|could not allocate memory/i.test(text);
  text = diskFault ?? text;
  if (outOfMemory) text = `It ran out of memory (${text}). Use less data at once, or a machine with more memory.`;
  // fetch reports a network fault as a TypeError.
  const isBug =
    BUGS.some((type) => error instanceof type) && !outOfMemory && !/^(fetch failed|terminated)$/.test(error.message);
  const stackFrames = userFrames(error.stack);
  const frames = stackFrames.length === 0 && ours ? userFrames(error.site) : stackFrames;
  return {
    message: [text, ...frames.map((frame) => `    at ${frame}`)].join('\n'),
    permanent: ours || isBug || diskFault !== undefined,
    usage: error instanceof UsageError,
  };
}

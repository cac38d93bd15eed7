import { CommanderError } from 'commander';
import { explainDiskFault } from '../../src/base/disk-faults.js';
import { BraiseError, UsageError, errorCode, messageOf } from '../../src/base/errors.js';
import { printJson, say } from './output/print.js';
import { createProgram } from './program.js';

const FAILED = 1;
const WRONG_CALL = 2;

function reportError(error: unknown): number {
  if (error instanceof CommanderError && error.exitCode === 0) return 0;
  const message = explainDiskFault(error, messageOf(error)) ?? messageOf(error);
  if (error instanceof Error && 'exitCode' in error && !(error instanceof CommanderError)) {
    say('Interrupted.');
    return Number(error.exitCode);
  }
  const expected = error instanceof BraiseError || errorCode(error) !== undefined;
  if (!(error instanceof CommanderError))
    say(`✗ ${!expected && process.env.BRAISE_DEBUG ? String((error as Error).stack) : message}`);
  if (process.argv.includes('--json'))
    printJson({ status: 'failed', stages: [], error: { stage: 'prepare', message } });
  return error instanceof UsageError || error instanceof CommanderError ? WRONG_CALL : FAILED;
}

// A reader such as `head` may close its end early.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

let exitCode = 0;
try {
  await createProgram((code) => (exitCode = code)).parseAsync();
} catch (error) {
  exitCode = reportError(error);
}
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
// The SDK's open polls would keep the process alive.
process.exit(exitCode);

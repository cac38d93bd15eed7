import type { Diagnosis, RunProbe } from '../../../src/base/diagnosis.js';
import { messageOf } from '../../../src/base/errors.js';
import { redact } from '../../../src/base/secrets.js';
import { print, printJson } from '../output/print.js';

const MARKS = { ok: '✓', warning: '!', failed: '✗', skipped: '-' };

function failure(
  error: unknown,
  fallbackRemedy = 'Check the network and the address, and try again.',
): Omit<Diagnosis, 'name'> {
  const cause = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : '';
  const text = redact(messageOf(error) + cause);
  const [, message = text, remedy = fallbackRemedy] = /^(.*\.) ([A-Z].*\.)$/s.exec(text) ?? [];
  return { status: 'failed', message, remedy };
}

/** Reports on the checks that `groups` make, and says whether none failed. */
export async function doctor(groups: ((runProbe: RunProbe) => Promise<void>)[], json = false): Promise<boolean> {
  const checks: Diagnosis[] = [];
  const runProbe: RunProbe = async (name, probe, fallbackRemedy) => {
    const found = await Promise.resolve()
      .then(probe)
      .catch((error: unknown) => failure(error, fallbackRemedy));
    const diagnosis: Diagnosis =
      typeof found === 'string' ? { name, status: 'ok', message: found } : { name, ...found };
    checks.push(diagnosis);
    if (!json)
      print(
        `${MARKS[diagnosis.status]} ${name}: ${diagnosis.message}${diagnosis.remedy ? `\n    ${diagnosis.remedy}` : ''}`,
      );
    return diagnosis.status === 'ok' || diagnosis.status === 'warning';
  };
  for (const group of groups) await group(runProbe);
  const isWell = checks.every(({ status }) => status !== 'failed');
  if (json) printJson({ status: isWell ? 'ok' : 'failed', checks });
  return isWell;
}

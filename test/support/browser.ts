import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';

function findChromium() {
  try {
    return (
      process.env.BRAISE_TEST_CHROMIUM ||
      String(execFileSync('sh', ['-c', 'command -v chromium || command -v google-chrome'])).trim()
    );
  } catch {
    return undefined;
  }
}

/** CI must have one, so there the tests fail rather than skip. */
export const NO_BROWSER = !findChromium() && !process.env.CI;

export function launchBrowser() {
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-quic'] });
}

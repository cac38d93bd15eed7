// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work in a fresh clone.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { hashSources, lastBuild, root } from './sources.js';

const changedAt = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command, ...args) => execFileSync(command, args, { cwd: root, stdio: 'inherit' });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') - 1000) {
  run('npm', 'ci', '--include=dev', '--no-audit', '--no-fund');
}
if (lastBuild().sources !== hashSources()) run(process.execPath, 'scripts/build.js');

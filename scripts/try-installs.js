// Installs Braise as a stranger would, from its tarball and from a git URL, and follows what `braise init` prints.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { root } from './sources.js';

const scratch = mkdtempSync(join(tmpdir(), 'braise-install-'));
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(TEMPORAL_|BRAISE_(HOME|STORE))/.test(name)),
);
const run = (cwd, command, ...args) => String(execFileSync(command, args, { cwd, env, stdio: 'pipe' }));

function tarball() {
  run(root, 'npm', 'pack', '--pack-destination', scratch);
  const { name, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const file = join(scratch, `${name}-${version}.tgz`);
  assert.ok(!gunzipSync(readFileSync(file)).includes(`${root}/`), 'The tarball names the folder that it was built in.');
  return file;
}

/** A repository of the files as they are now, committed or not. */
function gitUrl() {
  const repository = join(scratch, 'repository');
  const files = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files) if (file && existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
  const git = (...args) => run(repository, 'git', '-c', 'user.name=CI', '-c', 'user.email=ci@example.invalid', ...args);
  git('init');
  git('add', '.');
  git('commit', '-m', 'Snapshot');
  return `git+file://${repository}`;
}

function tryInstall(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  run(folder, 'npm', 'init', '-y');
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  for (const tool of ['assemblyscript', 'vitest', 'typescript'])
    assert.ok(!existsSync(join(folder, 'node_modules', tool)), `${tool} was installed.`);

  const commands = run(folder, 'npx', 'braise', 'init').match(/(?<=^ {2})(npx|node) .*/gm);
  assert.ok(commands.length >= 3, 'init printed too few commands.');
  for (const command of commands) run(folder, 'sh', '-c', command);
  assert.match(readFileSync(join(folder, 'forecast.csv'), 'utf8'), /^.*,prediction\n/);

  const entries = Object.keys(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports).filter(
    (entry) => !entry.endsWith('.json'),
  );
  const imports = entries.map((entry, i) => `export * as entry${i} from 'braise${entry.slice(1)}';`).join('\n');
  for (const file of ['entries.ts', 'entries.mjs']) writeFileSync(join(folder, file), imports);
  run(folder, 'node', 'entries.mjs');
  const compile = () =>
    spawnSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], { cwd: folder, encoding: 'utf8' });
  assert.equal(compile().stdout, '');
  writeFileSync(
    join(folder, 'recipe.ts'),
    readFileSync(join(folder, 'recipe.ts'), 'utf8').replace('maxIter:', 'maxIterations:'),
  );
  assert.match(compile().stdout, /'maxIterations' does not exist/);
  console.log(`✓ installs from ${name}`);
}

try {
  tryInstall('tarball', tarball());
  tryInstall('git', gitUrl());
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

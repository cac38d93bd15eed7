// Drives the built command line as a user would. Plain JavaScript, so that bench/ can use it too.
import { spawn } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const root = join(import.meta.dirname, '../..');

/** Waits until `check` gives something truthy, and gives that. */
export async function until(check, what = String(check), timeoutMs = 90_000) {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 10; ; pause = Math.min(100, pause * 1.2)) {
    const value = await check();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${what}`);
    await sleep(pause);
  }
}

export function signal(pid, name = 'SIGKILL') {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

function roleOf(command) {
  const roles = { server: 'start-dev', child: 'dist/child.js', watchdog: 'dist/reaper.js', command: 'bin/braise.js' };
  return Object.keys(roles).find((role) => command.includes(roles[role])) ?? 'other';
}

/** The live processes that a project's commands started, known by the mark in their environment. Linux only. */
export function processesOf(folder) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!/^\d+$/.test(pid)) return [];
      if (!readFileSync(`/proc/${pid}/environ`, 'utf8').includes(`BRAISE_TEST_PROJECT=${folder}\0`)) return [];
      return [{ pid: Number(pid), role: roleOf(readFileSync(`/proc/${pid}/cmdline`, 'utf8')) }];
    } catch {
      return [];
    }
  });
}

/** A user's folder, outside the checkout, with a home of its own. */
export class Project {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'braise-project-')));
  home = join(this.folder, '.braise');
  env = {};

  path(name) {
    return join(this.folder, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  read(name) {
    return this.exists(name) ? readFileSync(this.path(name), 'utf8') : '';
  }

  lines(name) {
    return this.read(name).split('\n').filter(Boolean);
  }

  exists(name) {
    return existsSync(this.path(name));
  }

  /** Starts a command. `done` gives its exit code and output, and `json` where it printed that. */
  start(...args) {
    return this.startNode(join(root, 'bin/braise.js'), ...args);
  }

  startNode(...args) {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(TEMPORAL_|npm_|BRAISE_STORE)/.test(name));
    const env = {
      ...Object.fromEntries(inherited),
      BRAISE_HOME: this.home,
      ...this.env,
      BRAISE_TEST_PROJECT: this.folder,
    };
    const child = spawn(process.execPath, args.map(String), {
      cwd: this.folder,
      env,
    });
    const command = { pid: child.pid, stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (command.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (command.stderr += text));
    command.done = new Promise((resolve) => child.on('close', resolve)).then((code) => {
      const { stdout, stderr } = command;
      return { code, stdout, stderr, json: args.includes('--json') && stdout ? JSON.parse(stdout) : undefined };
    });
    command.says = (pattern) => until(() => pattern.exec(command.stderr), `${pattern} on stderr`);
    command.stop = (name = 'SIGTERM') => (child.kill(name), command.done);
    return command;
  }

  run(...args) {
    return this.start(...args).done;
  }

  /** Runs a command that must succeed, and gives its JSON. */
  async ok(...args) {
    const { code, stderr, json } = await this.run(...args, '--json');
    if (code !== 0) throw new Error(`braise ${args.join(' ')} exited with ${code}:\n${stderr}`);
    return json;
  }

  /** Starts `braise dev`, which also makes later commands quicker. */
  async dev(...args) {
    const command = this.start('dev', ...args);
    await command.says(/Ready\./);
    return command;
  }

  processes(role) {
    return processesOf(this.folder).filter((found) => role === undefined || found.role === role);
  }

  kill(role) {
    for (const { pid } of this.processes(role)) signal(pid);
  }

  async dispose() {
    await until(() => (this.kill(), this.processes().length === 0), 'all processes to end');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

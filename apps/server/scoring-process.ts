import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Home } from '../../src/base/home.js';
import { builtFile } from '../../src/base/installation.js';
import { formatDuration } from '../../src/base/text.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { HttpError } from './http-error.js';
import type { Jobs, Reply } from './scoring-messages.js';

const OPEN_MS = 60_000;

/** The server's handle on a child that scores. It does one job at a time. */
export class ScoringProcess {
  /** Settles when the process has gone, and its files too. */
  readonly ended: Promise<void>;
  isAlive = true;
  private readonly child: ChildProcess;
  private readonly scratch = mkdtempSync(join(tmpdir(), 'braise-serve-'));
  private settle?: (outcome: Reply | HttpError) => void;

  private constructor() {
    const { BRAISE_TOKEN: _token, ...env } = process.env;
    // In a group of its own, Ctrl-C reaches only the server, and killing it takes along what it started.
    const group = { detached: true, execArgv: [], env };
    this.child = fork(builtFile('scoring-child.js'), {
      ...group,
      stdio: ['ignore', 2, 2, 'ipc'],
      serialization: 'advanced',
    });
    this.child.on('message', (reply: Reply) => this.settle?.(reply));
    this.ended = new Promise<string>((resolve) => {
      this.child.once('exit', (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with code ${code}`),
      );
      this.child.on('error', ({ message }) => resolve(`failed: ${message}`));
    }).then((how) => {
      this.kill();
      this.settle?.(
        new HttpError(500, `The process that ran the recipe's code ${how}. The server's log may say more.`),
      );
      return rm(this.scratch, { recursive: true, force: true }).catch(() => undefined);
    });
  }

  static async open(home: Home, version: ModelVersion): Promise<ScoringProcess> {
    const opened = new ScoringProcess();
    try {
      await opened.run(
        'open',
        { home: home.root, store: home.storeLocation, version, scratch: opened.scratch },
        OPEN_MS,
      );
      return opened;
    } catch (error) {
      opened.kill();
      await opened.ended;
      throw error;
    }
  }

  /** @throws HttpError */
  run<Kind extends keyof Jobs>(kind: Kind, input: Jobs[Kind][0], limitMs: number): Promise<Jobs[Kind][1]> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.kill();
        const limit = formatDuration(limitMs);
        this.settle?.(
          new HttpError(504, `Scoring did not finish within ${limit}. Send fewer rows, or raise --timeout.`),
        );
      }, limitMs);
      this.settle = (outcome) => {
        clearTimeout(timer);
        this.settle = undefined;
        if (outcome instanceof HttpError) reject(outcome);
        else if ('error' in outcome) reject(new HttpError(outcome.isMisfit ? 422 : 500, outcome.error));
        else resolve(outcome.output as Jobs[Kind][1]);
      };
      this.child.send({ kind, input });
    });
  }

  kill(): void {
    if (!this.isAlive) return;
    this.isAlive = false;
    // A child that failed to start has no ID.
    if (this.child.pid === undefined) return;
    try {
      process.kill(-this.child.pid, 'SIGKILL');
    } catch {
      this.child.kill('SIGKILL');
    }
  }
}

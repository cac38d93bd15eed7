// The entry of a pooled child process: it runs one job at a time, and is the only place where recipe code runs.
import { existsSync } from 'node:fs';
import { Home } from '../../src/base/home.js';
import { coreCount } from '../../src/base/machine.js';
import { dieWithParent } from '../../src/base/orphans.js';
import { keepSecret, redactStream } from '../../src/base/secrets.js';
import { keepCredentialsSecret } from '../../src/connectors/schemes.js';
import { STAGE_NAMES } from '../../src/contracts/stages.js';
import { KeptValues } from '../../src/registry/kept-values.js';
import { openStore } from '../../src/store/open-store.js';
import { describeFailure, isWordedByRecipe } from '../failures.js';
import type { FromChild, Job, JobLink, ToChild } from '../job.js';
import { Workspace } from '../workspace.js';
import { inspect, prepare } from './prepare.js';
import { bodyOf, runStage } from './run-stage.js';
import { requireRunsStore } from './store-check.js';
import { vocabularyOf, type Ending } from './vocabulary.js';

const PROGRESS_EVERY_MS = 50;

const [homeRoot, storeLocation, scratch, parent] = process.argv.slice(2);
const workspace = new Workspace(scratch);
const home = new Home(homeRoot, storeLocation);
const startDirectory = process.cwd();
if (!process.send) throw new Error('Only a worker can start this program.');
const toParent = process.send.bind(process);
// Libraries that find process.send take it for theirs.
delete process.send;

dieWithParent(Number(parent), 100);
process.setSourceMapsEnabled(true);
Error.stackTraceLimit = 30;
keepCredentialsSecret();
redactStream(process.stdout);
redactStream(process.stderr);

function send(message: FromChild): void {
  // If the worker has gone, so will this process.
  toParent(message, undefined, undefined, () => undefined);
}

let abort = new AbortController();
let onConfirmed: ((current: boolean) => void)[] = [];

function createLink(): JobLink {
  let reportedAt = -Infinity;
  abort = new AbortController();
  onConfirmed = [];
  return {
    signal: abort.signal,
    limits: (limits) => send({ type: 'limits', limits }),
    progress(fraction) {
      if (!Number.isFinite(fraction) || performance.now() - reportedAt < PROGRESS_EVERY_MS) return;
      reportedAt = performance.now();
      send({ type: 'progress', fraction: Math.min(1, Math.max(0, fraction)) });
    },
    async confirm() {
      send({ type: 'confirm' });
      const current = await new Promise<boolean>((resolve) => onConfirmed.push(resolve));
      if (!current) throw new Error('This attempt is no longer the current one, so its result was not published.');
    },
  };
}

function directoryOf(job: Job): string | undefined {
  if (job.kind === 'inspect') return job.directory;
  return job.kind === 'prepare' ? job.input.input.directory : job.run.directory;
}

/** The job, with its paths where the project is now. A schedule's input is older than its run. */
function relocated(job: Job): Job {
  if (job.kind === 'inspect') return job;
  const { startedAt, schedule } = job.run;
  if (job.kind !== 'prepare') return { ...job, run: home.moves.follow(job.run, startedAt) };
  const since = job.input.input.savedAt ?? (schedule ? undefined : startedAt);
  return { ...job, input: home.moves.follow(job.input, since) };
}

async function perform(job: Job): Promise<unknown> {
  for (const secret of Object.values(job.secrets ?? {})) keepSecret(secret);
  const directory = directoryOf(job);
  process.chdir(typeof directory === 'string' && existsSync(directory) ? directory : startDirectory);
  const store = openStore(home);
  if (job.kind === 'inspect') return inspect(workspace, store, job);
  await requireRunsStore(store, job);
  return job.kind === 'prepare'
    ? prepare(workspace, store, job)
    : runStage(workspace, store.inSandbox(job.run.sandbox), job, createLink());
}

/** What a stage says goes into Temporal's history, so the row values in it stay behind in the store. */
async function withoutValues<Reply>(reply: Reply, job: Job | undefined, ending: Ending): Promise<Reply> {
  if (!job || job.kind === 'inspect' || job.kind === 'prepare') return reply;
  const store = openStore(home);
  return new KeptValues(store, job.workflowId).conceal(reply, () => vocabularyOf(store, job, ending));
}

function failureOf(error: unknown, job: Job | undefined): Promise<FromChild> {
  const ending = isWordedByRecipe(error) ? "recipe's error" : 'error';
  return withoutValues({ type: 'failed', failure: describeFailure(error) }, job, ending);
}

async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
}

let cleared = workspace.clear();
let lastJob: Job | undefined;

async function handle(job: Job): Promise<void> {
  let reply: FromChild;
  lastJob = job;
  try {
    await cleared;
    reply = { type: 'done', result: await withoutValues(await perform(relocated(job)), job, 'done') };
  } catch (error) {
    reply = await failureOf(error, job);
  }
  await flushOutput();
  send(reply);
  if (reply.type === 'done') cleared = workspace.clear();
}

/** A fault here will show again in the stage that meets it. */
async function warmUp(): Promise<void> {
  await Promise.allSettled([workspace.database.useThreads(coreCount()), ...STAGE_NAMES.map(bodyOf)]);
}

process.on('message', (message: ToChild) => {
  if (message.type === 'job') void handle(message.job);
  else if (message.type === 'warm') void warmUp();
  else if (message.type === 'abort') abort.abort(new Error('The stage was cancelled.'));
  else onConfirmed.shift()?.(message.current);
});
// The worker ends a process whose job failed, so nothing that the failure left half done is met again.
process.on('uncaughtException', (error) => void failureOf(error, lastJob).then(send));

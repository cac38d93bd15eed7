import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { until } from '../support/project.js';
import {
  TRAIN,
  newProject,
  ran,
  salesCsv,
  salesRecipe,
  sharedProject,
  stageOf,
  withSales,
} from '../support/projects.js';

const project = withSales(sharedProject());
project.env = { NODE_OPTIONS: '--max-old-space-size=300', BRAISE_THREADS: '4' };
beforeAll(() => project.dev());

let recipes = 0;
/** Runs a recipe whose transformer is `body`, in which `tries` counts from 1. */
function runTransformer(body, limits = '{}') {
  const name = `case${++recipes}`;
  const transformer = `transformer: { async transform(c, d) { note('${name}'); const tries = times('${name}'); ${body}; return d; } }`;
  project.write(`${name}.ts`, salesRecipe(`${transformer}, stages: { transform: ${limits} }`));
  return project.run('train', `${name}.ts`, '--data', 'sales.csv', '--json');
}

test.concurrent('a stage that blocks for longer than the heartbeat time-out finishes on attempt 1', async () => {
  const { json } = await runTransformer('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 11_500)');
  expect([json.status, stageOf(json, 'transform').attempts]).toEqual(['completed', 1]);
});

test.concurrent('a stage past its time-out is killed before it can write', async () => {
  const late = `note('pids', process.pid); await sleep(tries === 1 ? 3000 : 60_000); await d.write('late.csv')`;
  const { json } = await runTransformer(late, "{ timeout: '1500ms', attempts: 2 }");
  expect(json.error).toEqual({
    stage: 'transform',
    message: expect.stringMatching(/timed out after 1.5 s[^]*stages.transform.timeout[^]*2 attempts/),
  });
  expect(project.processes('child').filter(({ pid }) => project.lines('pids').includes(String(pid)))).toEqual([]);
  expect(project.exists('late.csv')).toBe(false);
});

test.each([
  ['process.exit(3)', /exited with code 3/],
  ["process.kill(process.pid, 'SIGSEGV'); await sleep(5000)", /crashed \(SIGSEGV\)/],
  ['for (const kept = []; ; ) kept.push(new Array(1e6).fill(0.5))', /ran out of memory/],
  ["setTimeout(() => { throw new Error('from a timer'); }); await sleep(5000)", /from a timer/],
  ["throw 'plain text'", /plain text/],
])('%s costs one attempt, is named, and attempts are bounded', async (fault, message) => {
  const { code, json, stderr } = await runTransformer(fault, '{ attempts: 2 }');
  expect([code, stageOf(json, 'transform').attempts, json.error.message]).toEqual([
    1,
    2,
    expect.stringMatching(message),
  ]);
  expect(stderr).not.toMatch(/Native stack trace|Last few GCs/);
});

test('a passing fault is retried, and a kill between two faults is not counted as a third', async () => {
  const { json, stderr } = await runTransformer(
    `if (tries === 2) process.kill(process.pid, 'SIGKILL'); if (tries < 4) throw new Error('flaky')`,
  );
  expect([json.status, stageOf(json, 'transform').attempts]).toEqual(['completed', 4]);
  expect(stderr).toMatch(/transform, attempt 2.*flaky/);
});

test('a 5 MB error message arrives shortened', async () => {
  const { json } = await runTransformer(`throw new TypeError('start ' + 'x'.repeat(5e6))`);
  expect(json.error.message).toMatch(/^TypeError: start x+… \([\d,]+ more characters cut\)\n +at .*case\d+\.ts/);
  expect(json.error.message.length).toBeLessThan(3000);
});

test('what a stage prints reaches the user, and leaves the JSON whole', async () => {
  const { json, stderr } = await runTransformer(
    `console.log('{ to stdout'); console.error('to stderr'); fs.writeSync(1, 'raw, unfinished')`,
  );
  expect(json.status).toBe('completed');
  for (const text of ['{ to stdout', 'to stderr', 'raw, unfinished']) expect(stderr).toContain(text);
});

function damageObjects(owner, wanted) {
  const objects = readdirSync(join(owner.home, 'store/objects'), { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile(),
  );
  const paths = objects.map((entry) => join('.braise/store/objects', entry.parentPath.slice(-2), entry.name));
  const damaged = paths.filter((path) => wanted(owner.read(path)));
  for (const path of damaged) writeFileSync(owner.path(path), 'damage', { flag: 'r+' });
  expect(damaged.length).toBeGreaterThan(0);
}

test('a damaged checkpoint is a clear error in a run, and is recomputed by the next', async () => {
  const own = withSales(
    newProject(),
    `pipeline: { async apply(c) { note('trains', 1); await waitWhile('hold'); return trees(c); } }`,
  );
  const { metrics } = await own.ok(...TRAIN);
  own.write('hold', '');
  const command = own.start(...TRAIN, '--no-cache', '--json');
  await until(() => own.lines('trains').length === 2);
  damageObjects(own, (content) => content.startsWith('PAR1'));
  own.kill('child');
  rmSync(own.path('hold'));
  expect((await command.done).json.error.message).toMatch(/is damaged. Run the command again/);
  const again = await own.ok(...TRAIN);
  expect([ran(again).slice(0, 2), again.metrics]).toEqual([['load', 'split'], metrics]);
});

test('a full disk is a clear error, and leaves the previous output', async ({ skip }) => {
  const own = withSales(newProject());
  mkdirSync(own.path('small'));
  try {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=64k', 'tmpfs', own.path('small')], { stdio: 'ignore' });
  } catch {
    skip('mounting a small file system needs root');
  }
  onTestFinished(() => void execFileSync('umount', ['-l', own.path('small')]));
  own.write('sales.csv', salesCsv(20_000));
  own.write('small/out.csv', 'previous');
  const { json } = await own.run('features', 'recipe.ts', '--data', 'sales.csv', '--out', 'small/out.csv', '--json');
  expect(json.error).toEqual({ stage: 'save', message: expect.stringContaining('The disk is full') });
  expect([own.read('small/out.csv'), readdirSync(own.path('small'))]).toEqual(['previous', ['out.csv']]);
});

import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { signal, until } from '../support/project.js';
import { TRAINING, ran, salesCsv, serverlessProject, sharedProject, stageOf, withSales } from '../support/projects.js';
import { runTransformer } from '../support/transformer.js';

const project = withSales(sharedProject());
project.env = { NODE_OPTIONS: '--max-old-space-size=300', BRAISE_THREADS: '4' };
beforeAll(() => project.dev());

test.each([
  ['process.exit(3)', /exited with code 3/],
  ["process.kill(process.pid, 'SIGSEGV'); await sleep(5000)", /crashed \(SIGSEGV\)/],
  ['for (const kept = []; ; ) kept.push(new Array(1e6).fill(0.5))', /ran out of memory/],
  ["setTimeout(() => { throw new Error('from a timer'); }); await sleep(5000)", /from a timer/],
  ["throw 'plain text'", /plain text/],
])('%s costs one attempt, is named, and attempts are bounded', async (fault, message) => {
  const { code, json, stderr } = await runTransformer(project, fault, '{ attempts: 2 }');
  expect([code, stageOf(json, 'transform').attempts, json.error.message]).toEqual([
    1,
    2,
    expect.stringMatching(message),
  ]);
  expect(stderr).not.toMatch(/Native stack trace|Last few GCs/);
});

test('a passing fault is retried, and a kill between two faults is not counted as a third', async () => {
  const { json, stderr } = await runTransformer(
    project,
    `if (tries === 2) process.kill(process.pid, 'SIGKILL'); if (tries < 4) throw new Error('flaky')`,
  );
  expect([json.status, stageOf(json, 'transform').attempts]).toEqual(['completed', 4]);
  expect(stderr).toMatch(/transform, attempt 2.*flaky/);
});

test('a 5 MB error message arrives shortened', async () => {
  const { json } = await runTransformer(project, `throw new TypeError('start ' + 'x'.repeat(5e6))`);
  expect(json.error.message).toMatch(/^TypeError: start x+… \([\d,]+ more characters cut\)\n +at .*case\d+\.ts/);
  expect(json.error.message.length).toBeLessThan(3000);
});

test('what a stage prints reaches the user, and leaves the JSON whole', async () => {
  const { json, stderr } = await runTransformer(
    project,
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
  const separate = withSales(
    serverlessProject(),
    `pipeline: { async apply(c) { note('trains', process.pid); await waitWhile('hold'); return trees(c); } }`,
  );
  const { metrics } = await separate.braise.ok('train', TRAINING);
  separate.write('hold', '');
  const running = separate.braise.run('train', { ...TRAINING, noCache: true });
  // The first run has trained twice, with its refit.
  await until(() => separate.lines('trains').length === 3);
  damageObjects(separate, (content) => content.startsWith('PAR1'));
  signal(Number(separate.lines('trains')[2]));
  rmSync(separate.path('hold'));
  expect((await running).error.message).toMatch(/is damaged. Run the command again/);
  const again = await separate.braise.ok('train', TRAINING);
  expect([ran(again).slice(0, 2), again.metrics]).toEqual([['load', 'split'], metrics]);
});

test('a full disk is a clear error, and leaves the previous output', async ({ skip }) => {
  const separate = withSales(serverlessProject());
  mkdirSync(separate.path('small'));
  try {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=64k', 'tmpfs', separate.path('small')], { stdio: 'ignore' });
  } catch {
    skip('mounting a small file system needs root');
  }
  onTestFinished(() => void execFileSync('umount', ['-l', separate.path('small')]));
  separate.write('sales.csv', salesCsv(20_000));
  separate.write('small/out.csv', 'previous');
  const { error } = await separate.braise.run('features', { ...TRAINING, out: 'small/out.csv' });
  expect(error).toEqual({ stage: 'save', message: expect.stringContaining('The disk is full') });
  expect([separate.read('small/out.csv'), readdirSync(separate.path('small'))]).toEqual(['previous', ['out.csv']]);
});

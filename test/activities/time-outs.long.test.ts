import { beforeAll, expect, test } from 'vitest';
import { sharedProject, stageOf, withSales } from '../support/projects.js';
import { runTransformer } from '../support/transformer.js';

const project = withSales(sharedProject());
project.env = { NODE_OPTIONS: '--max-old-space-size=300', BRAISE_THREADS: '4' };
beforeAll(() => project.dev());

test.concurrent('a stage that blocks for longer than the heartbeat time-out finishes on attempt 1', async () => {
  const { json } = await runTransformer(
    project,
    'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 11_500)',
  );
  expect([json.status, stageOf(json, 'transform').attempts]).toEqual(['completed', 1]);
});

test.concurrent('a stage past its time-out is killed before it can write', async () => {
  const late = `note('pids', process.pid); await sleep(tries === 1 ? 3000 : 60_000); await d.write('late.csv')`;
  const { json } = await runTransformer(project, late, "{ timeout: '1500ms', attempts: 2 }");
  expect(json.error).toEqual({
    stage: 'transform',
    message: expect.stringMatching(/timed out after 1.5 s[^]*stages.transform.timeout[^]*2 attempts/),
  });
  expect(project.processes('child').filter(({ pid }) => project.lines('pids').includes(String(pid)))).toEqual([]);
  expect(project.exists('late.csv')).toBe(false);
});

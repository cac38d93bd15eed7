// Runs the manual's own commands, in a shell, as a reader would.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root } from './support/project.js';
import { TRAIN, newProject, withSales } from './support/projects.js';
import { RARELY, tick } from './support/schedules.js';

const DATA = join(root, 'node_modules/vega-datasets/data');

function blocksOf(page, language = 'sh') {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, block]) => block.trim());
}

/** A project with what `npm install` leaves there, and a way to run lines in it. */
function installed(project = newProject()) {
  const install = () => {
    chmodSync(
      project.write('node_modules/.bin/braise', `#!/bin/sh\nexec "${process.execPath}" "${root}/bin/braise.js" "$@"\n`),
      0o755,
    );
    symlinkSync(join(DATA, '..'), project.path('node_modules/vega-datasets'));
  };
  install();
  const env = {
    ...process.env,
    BRAISE_TEST_PROJECT: project.folder,
    npm_execpath: 'npm',
    PATH: `${project.path('node_modules/.bin')}:${process.env.PATH}`,
  };
  const shell = (lines) => {
    const { status, stdout, stderr } = spawnSync('bash', ['-ec', lines.replaceAll('npx ', '')], {
      cwd: project.folder,
      env,
      encoding: 'utf8',
    });
    return { status, stdout, output: stdout + stderr };
  };
  const ok = (lines) => {
    const result = shell(lines);
    expect(result.status, `${lines}\n${result.output}`).toBe(0);
    return result;
  };
  return { project, install, shell, ok };
}

test('the tutorial works as printed', { timeout: 400_000 }, async () => {
  const { project, shell, ok } = installed();
  const [, data, train, report, score, kill, dev, schedule, breakData, replay, serve, request] =
    blocksOf('docs/tutorial.md');
  ok(data);
  expect(ok(train).stdout).toMatch(/misses "temp_max" by .*\nWhat matters most: "temp_min"/);
  ok(report);
  expect(project.read('report.html')).toMatch(/What matters.*Predicted against actual/s);
  ok(score);
  expect(project.lines('warmest.csv')).toHaveLength(11);
  expect(project.lines('warmest.csv')[0]).toMatch(/prediction_low,prediction_high,reason_1,reason_1_effect/);
  expect(ok(kill).output).toContain('Continuing the interrupted run');

  expect(dev).toBe('braise dev');
  await project.dev();
  expect(ok(schedule).output).toMatch(/nothing was trained/i);
  expect(project.lines('scored.csv')).toHaveLength(366);
  const lastGood = project.read('scored.csv');
  expect(shell(breakData)).toMatchObject({ status: 1, stdout: expect.stringMatching(/✗ failed.*\n.*"temp_min"/) });
  expect(project.read('scored.csv')).toBe(lastGood);
  expect(ok(replay).stdout).toMatch(/thorough, version 2/);

  const server = project.start(...serve.split(' ').slice(1), '--port', 0);
  const [, port] = await server.says(/127.0.0.1:(\d+)/);
  const [{ prediction }] = JSON.parse(ok(request.replace('8000', port)).stdout).rows;
  expect(Math.abs(prediction - 27)).toBeLessThan(5);
});

test("the README's first command prints what the README shows", () => {
  const { ok } = installed();
  const [shown] = blocksOf('README.md', 'text');
  const { stdout } = ok(blocksOf('README.md')[0]);
  for (const line of shown.split('\n').filter((text) => text !== '…')) expect(stdout).toContain(line);
});

test('the recipe with a loader, a join, an evaluator and a saver works as printed', () => {
  const { project, ok } = installed();
  project.write('recipe.ts', blocksOf('docs/recipes.md', 'ts')[0]);
  for (const name of ['flights-20k.json', 'airports.csv']) cpSync(join(DATA, name), project.path(name));
  expect(ok(blocksOf('docs/recipes.md')[0]).stdout).toMatch(/RMSE.*baseline.*WITHIN_10_MINUTES 0\.\d/s);
  const predictions = project
    .lines('late.csv')
    .slice(1)
    .map((line) => Number(line.split(',').at(-1)));
  expect([predictions.length > 100, Math.min(...predictions) > 15]).toEqual([true, true]);
});

test('a restored backup has its models, and its schedules fire', async () => {
  const { project, install, ok } = installed(withSales(newProject()));
  const archive = `${project.folder}.tar.gz`;
  onTestFinished(() => rmSync(archive, { force: true }));
  const [backup, restore] = blocksOf('docs/operating.md').map((block) => block.replace('../backup.tar.gz', archive));
  const dev = await project.dev();
  await project.ok(...TRAIN);
  await project.ok(
    'schedule',
    'create',
    'nightly',
    'sales',
    '--task',
    'score',
    '--data',
    'sales.csv',
    '--out',
    'out.csv',
    ...RARELY,
  );
  await tick(project, 'nightly');
  const scored = project.read('out.csv');
  rmSync(project.path('out.csv'));
  await dev.stop();
  ok(backup);

  rmSync(project.folder, { recursive: true });
  mkdirSync(project.folder);
  install();
  ok(restore.split('\n')[0]);
  await project.dev();
  ok(restore.split('\n')[1]);
  expect(await project.ok('schedule', 'show', 'nightly')).toMatchObject({ paused: false });
  await tick(project, 'nightly');
  expect(project.read('out.csv')).toBe(scored);
});

import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { HELD, heldProject, release, startUntil, startedId } from '../../support/held.js';
import { signal, until } from '../../support/project.js';
import { SCORE, TRAIN, newProject, salesCsv, salesRecipe, stageOf, withSales } from '../../support/projects.js';
import { connectTo } from '../../support/temporal.js';

/** Scores through the model's own pipeline, noting each partition, and waits in the fourth while `hold` is there. */
const HELD_SCORE = `pipeline: { apply: (c) => trees(c), async score(c, d, model) {
  const [{ first }] = await d.select('min(id) as first').collect();
  if (c.task === 'score') { note('partitions', first); if (first === 150) await waitWhile('hold'); }
  return model.transform(d).drop('cityIndex');
} }`;

describe('kill -9', () => {
  test('in the fan-out redoes no finished partition, and the old output stays until the new one is whole', async () => {
    const project = heldProject(HELD_SCORE);
    await project.ok(...TRAIN);
    project.write('out.csv', 'previous');
    const args = [...SCORE, '--partition-rows', 50, '--no-cache'];
    const command = await startUntil(project, 'partitions', 8, ...args);
    const [runs, workflowId] = [await connectTo(project), await startedId(command)];
    await until(async () => (await runs.describe(workflowId)).pendingActivities.length === 1);
    project.kill();
    await command.done;
    expect(project.read('out.csv')).toBe('previous');

    release(project);
    expect(await project.ok(...args)).toMatchObject({ workflowId, output: { rows: 400 } });
    expect(project.lines('partitions').slice(8)).toEqual(['150']);
    expect(
      project
        .lines('out.csv')
        .slice(1)
        .map((line) => parseInt(line)),
    ).toEqual([...Array(400).keys()]);
  });

  test('between publishing and returning leaves each row once, and the retry has the same idempotency key', async () => {
    const project = heldProject(
      `saver: { async save(c, d) { await d.write('out.csv'); note('keys', d.session.idempotencyKey); await waitWhile('hold'); } }`,
    );
    const args = ['features', 'recipe.ts', '--data', 'sales.csv'];
    const command = await startUntil(project, 'keys', 1, ...args);
    project.kill();
    await command.done;
    const published = project.read('out.csv');
    release(project);
    await project.ok(...args);
    expect([project.read('out.csv'), project.lines('out.csv').length]).toEqual([published, 401]);
    expect(project.lines('keys')).toEqual([project.lines('keys')[0], project.lines('keys')[0]]);
  });

  test('is followed by a new run where the data, config or code changed', async () => {
    const project = heldProject();
    const changes = [
      [() => project.write('sales.csv', salesCsv(400, 2)), [], 'data'],
      [() => undefined, ['--set', 'depth=2'], 'config'],
      [() => project.write('recipe.ts', salesRecipe(HELD, 'note("loaded");')), ['--set', 'depth=2'], 'code'],
    ];
    let command = await startUntil(project, 'trains', 1, ...TRAIN);
    for (const [change, flags, what] of changes) {
      const old = await startedId(command);
      await command.stop('SIGKILL');
      change();
      command = project.start(...TRAIN, ...flags, '--json');
      expect(await startedId(command)).not.toBe(old);
      expect(command.stderr).toContain(`Ending the interrupted run ${old}, because the ${what} changed`);
      await command.says(/✓ split/);
    }
    release(project);
    expect((await command.done).json.model.version).toBe(1);
    expect((await project.ok('runs', 'list')).map((run) => run.status)).toEqual([
      'completed',
      'cancelled',
      'cancelled',
      'cancelled',
    ]);
  });
});

describe('saved state', () => {
  test('boosting goes on from where it was, to the very model of an undisturbed run', async () => {
    // The wait makes each round slow, so that a save falls due without much computing.
    const project = withSales(
      newProject(),
      `pipeline: { train(c, d) {
        d.session.host.progress = (fraction) => { note('rounds', fraction); if (fs.existsSync('hold')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200); };
        return trees(c).fit(d);
      } }`,
    );
    project.write('sales.csv', salesCsv(45_000));
    project.write('hold', '');
    const args = [...TRAIN, '--set', 'sample=0.6', '--set', 'trees=60', '--no-cache'];
    const command = await startUntil(project, 'rounds', 20, ...args);
    project.kill();
    await command.done;
    release(project);
    rmSync(project.path('rounds'));
    project.env = { BRAISE_THREADS: '3' };
    await project.ok(...args);
    expect(Number(project.lines('rounds')[0])).toBeGreaterThan(0);
    await project.ok(...args);
    const [resumed, undisturbed] = await project.ok('models', 'list', 'sales');
    expect(resumed.hash).toBe(undisturbed.hash);
  });
});

describe('stopping and handing over', () => {
  test('Ctrl-C says how to go on; the run can then be continued, or cancelled', async () => {
    const project = heldProject();
    const first = await (await startUntil(project, 'trains', 1, ...TRAIN)).stop('SIGINT');
    const { workflowId } = first.json;
    expect(first).toMatchObject({ code: 130, json: { status: 'running' } });
    expect(first.stderr).toMatch(new RegExp(`same command again[^]*runs cancel ${workflowId}`));
    expect(project.processes()).toEqual([]);
    expect((await project.run('runs', 'list')).stdout).toContain(`${workflowId}  interrupted`);

    const second = await (await startUntil(project, 'trains', 2, ...TRAIN)).stop('SIGINT');
    expect(second.json.workflowId).toBe(workflowId);
    expect((await project.ok('runs', 'cancel', workflowId)).status).toBe('cancelled');
    expect((await project.ok('runs', 'show', workflowId)).status).toBe('cancelled');
    release(project);
    expect((await project.ok(...TRAIN)).workflowId).not.toBe(workflowId);
  });

  test('runs cancel stops a busy loop', async () => {
    const project = withSales(newProject(), `transformer: { transform() { note('pids', process.pid); for (;;); } }`);
    await project.dev();
    const command = await startUntil(project, 'pids', 1, ...TRAIN);
    await project.ok('runs', 'cancel', await startedId(command));
    expect(await command.done).toMatchObject({ code: 1, json: { status: 'cancelled' } });
    await until(() => !project.processes('child').some(({ pid }) => pid === Number(project.lines('pids')[0])));
    expect(project.lines('pids')).toHaveLength(1);
  });

  test('a run goes on with another worker when one is stopped or killed, and runs watch follows it', async () => {
    const project = heldProject();
    const { workflowId, status } = await project.ok(...TRAIN, '--detach');
    expect(status).toBe('running');
    const watching = project.start('runs', 'watch', workflowId, '--json');
    let worker = project.start('worker', 'recipe.ts');
    for (const [times, name, cause] of [
      [1, 'SIGTERM', /Its worker was stopped/],
      [2, 'SIGKILL', /Its worker died/],
    ]) {
      await until(() => project.lines('trains').length === times);
      const next = project.start('worker');
      await next.says(/Ready/);
      await worker.stop(name);
      await watching.says(cause);
      worker = next;
    }
    await until(() => project.lines('trains').length === 3);
    release(project);
    expect(stageOf((await watching.done).json, 'train').attempts).toBe(3);
  });

  test('a frozen worker that wakes after its run was superseded publishes nothing', async () => {
    const project = heldProject(
      `saver: { async save(c, d) { const rows = c.number('rows'); if (rows === 1) { note('saves', 1); await waitWhile('hold'); } await d.limit(rows).write('out.csv'); } }`,
    );
    const args = ['features', 'recipe.ts', '--data', 'sales.csv', '--set'];
    const old = await startUntil(project, 'saves', 1, ...args, 'rows=1');
    const workflowId = await startedId(old);
    signal(old.pid, 'SIGSTOP');
    await (await connectTo(project)).terminate(workflowId, 'superseded');
    release(project);
    await project.ok(...args, 'rows=2');
    signal(old.pid, 'SIGCONT');
    expect((await old.done).json.status).toBe('cancelled');
    expect(project.lines('out.csv')).toHaveLength(3);
  });

  test('commands started at once share one server, and all finish', async () => {
    const project = withSales(
      newProject(),
      `transformer: { async transform(c, d) { await waitWhile('hold'); return d; } }`,
    );
    project.write('hold', '');
    const commands = [2, 3, 4, 4].map((depth) => project.start(...TRAIN, '--set', `depth=${depth}`, '--json'));
    await Promise.all(commands.map(startedId));
    expect(project.processes('server')).toHaveLength(1);
    release(project);
    const results = await Promise.all(commands.map((command) => command.done));
    expect(results.map(({ json }) => json.model.version).sort()).toEqual([1, 2, 3, 4]);
    expect(project.processes()).toEqual([]);
  });
});

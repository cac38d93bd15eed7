// What a person sees of the gate and tells it, through the command line and a real server.
import { beforeAll, expect, test } from 'vitest';
import { relabelled, salesCsv } from '../support/projects.js';
import { useModels } from '../support/retraining.js';
import { startWebhook } from '../support/webhook.js';

const { project, command, train, retrain } = useModels();
beforeAll(() => project.dev());

test('a first model that learned nothing is held, and scoring says so', async () => {
  const noise = relabelled(salesCsv(), (x, y, labels, i) => (i * 7919) % 101);
  const { promotion, warnings } = await retrain('noise', noise, {}, { out: 'noise-out.csv' });
  expect(promotion).toEqual({ promoted: false, reason: expect.stringContaining('naive baseline') });
  expect(warnings).toContain('Nothing was scored, because no version has passed the gate.');
  const scored = await project.run('score', 'noise', '--data', 'noise.csv', '--out', 'noise-out.csv');
  expect([scored.code, scored.stderr]).toEqual([2, expect.stringMatching(/passed the gate.*models promote noise 1/)]);
  await project.ok('models', 'promote', 'noise', '1', '--alias', 'trial');
  expect(
    (await project.ok('score', 'noise', '--model', 'trial', '--data', 'noise.csv', '--out', 'noise-out.csv')).model
      .version,
  ).toBe(1);
});

test('a person approves or rejects, or the time runs out', async () => {
  const webhook = await startWebhook(404);
  const ask = async (trees, ...flags) => {
    const asking = project.start(
      ...command('retrain', 'asked', salesCsv(), { trees, 'retrain.approval': '1h' }),
      ...flags,
      '--json',
    );
    return [asking, (await asking.says(/runs approve (\S+)/))[1]];
  };
  const [first, id] = await ask(5, '--set', `webhook=${webhook.url}`, '--out', 'asked-out.csv');
  await project.ok('runs', 'approve', id, '--note', 'looks fine');
  const { promotion, warnings, output } = (await first.done).json;
  expect(promotion).toMatchObject({
    promoted: true,
    reason: expect.stringMatching(/, and it was approved \(looks fine\)\.$/),
  });
  expect(webhook.calls.map(({ event }) => event)).toEqual(['waiting', 'promoted', 'warned']);
  expect(warnings).toEqual([expect.stringMatching(/^The webhook was not told .* 127.0.0.1:\d+ answered 404\.$/)]);
  expect(output.rows).toBe(400);
  expect((await project.run('runs', 'approve', id)).stderr).toMatch(/not waiting for approval/);

  await ask(10);
  expect((await project.ok('runs', 'reject', 'asked')).promotion).toMatchObject({ promoted: false, champion: 1 });
  const late = await project.ok(...command('retrain', 'asked', salesCsv(), { trees: 15, 'retrain.approval': '1s' }));
  expect(late.promotion.reason).toMatch(/held: .*nobody approved it in time/);

  const [, third] = await ask(20);
  await project.ok('models', 'promote', 'asked', '2');
  expect((await project.ok('runs', 'approve', third)).promotion).toEqual({
    promoted: false,
    champion: 2,
    reason: expect.stringContaining('version 2 went live meanwhile'),
  });

  // The reset repeats the old signal, which must not approve the new challenger.
  const reset = project.start('runs', 'reset', third, '--from', 'train', '--json');
  await reset.says(/Version 5 waits for approval/);
  expect((await project.ok('runs', 'cancel', third)).status).toBe('cancelled');
});

test('a bare training says what it does to the live version, and names settings that nothing reads', async () => {
  await train('bare', salesCsv());
  await retrain('bare', salesCsv(), { trees: 2 });
  const { stderr } = await project.run(...command('train', 'bare', salesCsv(), { 'evaluation.sed': 1, depth: 2 }));
  expect(stderr.match(/Warning: .*/g)).toEqual([
    expect.stringContaining('"evaluation.sed". Did you mean "evaluation.seed"?'),
    expect.stringContaining('Version 3 is live without facing the gate'),
  ]);
});

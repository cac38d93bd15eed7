import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openCheckpoint } from '../src/store/checkpoints.js';
import { FolderBackend } from '../src/store/folder-backend.js';
import { Store } from '../src/store/store.js';
import { newProject } from './support/projects.js';
import { useSession } from './support/session.js';

const folder = join(import.meta.dirname, './fixtures/homes');
const { session } = useSession();

test.each(readdirSync(folder))('the home in %s opens whole, and its models score as they did', async (archive) => {
  const project = newProject();
  execFileSync('tar', ['-xzf', join(folder, archive)], { cwd: project.folder });
  const { scored, lists } = JSON.parse(project.read('expected.json'));
  for (const [words, listed] of Object.entries(lists))
    expect(await project.ok(...words.split(' ')), words).toMatchObject(listed);

  const store = new Store(new FolderBackend(project.path('.braise/store')));
  const entries = await Promise.all(
    (await store.listDocuments('cache')).map(async (key) => JSON.parse(await store.backend.read(key))),
  );
  const checkpoints = entries.flatMap(({ result }) => Object.values(result.output).filter((value) => value?.ref));
  expect(checkpoints.length).toBeGreaterThan(10);
  for (const { ref, rows } of checkpoints)
    expect(await session.fromLayout(await openCheckpoint(store, ref)).collect()).toHaveLength(rows);
  const gated = lists['runs list'].find(({ promotion }) => promotion?.promoted);
  await project.ok('runs', 'report', gated.workflowId, '--out', 'report.html');
  expect(project.read('report.html')).toMatch(/Champion \(1\).*Predicted against actual/s);

  await project.dev();
  for (const [name, file] of Object.entries(scored)) {
    // The first two were recorded before columns passed through as they were typed.
    const asTyped = `write.asTyped=${archive >= '0.3'}`;
    await project.ok('score', name, '--data', file, '--out', 'now.csv', '--set', asTyped, '--no-cache');
    expect(project.read('now.csv'), name).toBe(project.read(`${name}-scored.csv`));
  }
  const { promotion } = await project.ok('retrain', 'retail.ts', '--data', 'sales.csv', '--set', 'n_estimators=2');
  expect(promotion.reason).toMatch(/^Version 4 is held: .* worse than version 2's/);

  // With a new column and a new order, it must still not be judged on its own training rows.
  const [header, ...lines] = project.lines('sales.csv');
  project.write(
    'later.csv',
    [`${header},exported`, ...lines.toReversed().map((line) => `${line},2026-01-01`)].join('\n'),
  );
  const later = await project.ok('retrain', 'retail.ts', '--data', 'later.csv', '--set', 'n_estimators=2');
  const [, metric, champions] = /its (\w+) .* version 2's ([\d.]+)/.exec(later.promotion.reason);
  expect(champions / lists['models list retail'][1].metrics[metric]).toBeCloseTo(1, 2);

  const version = '.braise/store/models/retail/2.json';
  project.write(version, JSON.stringify({ ...JSON.parse(project.read(version)), formatVersion: 1000 }));
  expect((await project.run('models', 'show', 'retail')).stderr).toMatch(/has format 1000.*Upgrade Braise/);
});

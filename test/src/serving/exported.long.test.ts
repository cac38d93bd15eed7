// Whole models outside a run: a no-code one as ONNX, and those of earlier releases through model.score.
import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as ort from 'onnxruntime-web';
import { expect, test } from 'vitest';
import { root } from '../../support/project.js';
import { serverlessProject } from '../../support/projects.js';
import { batchScores, testModel } from '../../support/serving.js';

ort.env.wasm.numThreads = 1;
const homes = join(root, 'test/fixtures/homes');

test('a no-code model with dates and amounts gives in ONNX what score gives', async () => {
  const project = serverlessProject();
  const rows = Array.from({ length: 400 }, (_, i) => ({
    day: i % 17 ? `${1 + (i % 28)}/${1 + (i % 12)}/${2022 + (i % 3)}` : '',
    price: i % 13 ? `$${1 + (i % 5)},${100 + ((i * 31) % 800)}.50` : '',
  }));
  const lines = rows.map(({ day, price }, i) => `${day},"${price}",${(i % 12) + (i % 5) * 3 + (i % 28) / 4}`);
  project.write('table.csv', ['day,price,y', ...lines].join('\n'));
  await project.braise.ok('train', { data: 'table.csv', label: 'y', name: 'spelled' });
  const expected = (await batchScores(project, 'spelled', rows)).map(({ prediction }) => prediction);
  expect(new Set(expected).size).toBeGreaterThan(100);

  await project.ok('models', 'export', 'spelled', '--out', 'spelled.onnx');
  const runtime = await ort.InferenceSession.create(readFileSync(project.path('spelled.onnx')));
  const tensor = (name) =>
    new ort.Tensor(
      'string',
      rows.map((row) => row[name]),
      [rows.length, 1],
    );
  const { prediction } = await runtime.run({ day: tensor('day'), price: tensor('price') });
  expect([...prediction.data]).toEqual(expected.map((value) => expect.closeTo(value, 4)));
});

test.each(readdirSync(homes))('the models in %s score raw rows', async (archive) => {
  const project = serverlessProject();
  execFileSync('tar', ['-xzf', join(homes, archive)], { cwd: project.folder });
  for (const [name, file] of Object.entries(JSON.parse(project.read('expected.json')).scored)) {
    await project.ok('datasets', 'export', file, '--out', 'raw.jsonl');
    const rows = project.lines('raw.jsonl').map((line) => JSON.parse(line));
    const scored = await (await testModel(project, name)).score(rows, { history: [] });
    const predictions = (all) => all.map(({ prediction }) => prediction).sort();
    expect(scored.length, name).toBeGreaterThan(0);
    expect(predictions(scored), name).toEqual(predictions(await batchScores(project, name, rows)));
  }
});

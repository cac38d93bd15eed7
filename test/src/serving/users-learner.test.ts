// The manual's learner, from training to export.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { runOnnx } from '../../support/onnx.js';
import { root } from '../../support/project.js';
import { serverlessProject } from '../../support/projects.js';
import { asLines, batchScores, testModel } from '../../support/serving.js';
import { gap, pick } from '../../support/tables.js';

const manual = readFileSync(join(root, 'docs/stages.md'), 'utf8');
const [, RECIPE] = /## Your own learner[^]*?```ts\n([^]*?)```/.exec(manual);
const project = serverlessProject(afterAll);
const houses = Array.from({ length: 400 }, (_, i) => ({ size: 40 + (i % 20) * 5.5, age: Math.floor(i / 20) }));
const priced = houses.map((house) => ({ ...house, price: 100 + 3 * house.size - 2 * house.age }));
project.write('houses.jsonl', asLines(priced));
const given = houses.slice(15, 25);

function train(name, source, verb = 'train') {
  project.write(`${name}.ts`, source.replace("'prices'", `'${name}'`));
  return project.braise.ok(verb, { recipe: `${name}.ts`, data: 'houses.jsonl' });
}

/** Only the general way of serving gives a stage a DataFrame. */
function countingFrames(source) {
  const method = 'transform(data) { globalThis.frames++; return super.transform(data); }';
  return source.replace('  predict(', `${method}\n  predict(`);
}

test('it is judged, served on typed arrays, explained and exported', async () => {
  const { metrics, baseline } = await train('prices', countingFrames(RECIPE));
  expect(metrics.RMSE).toBeLessThan(baseline.RMSE / 5);
  const expected = await batchScores(project, 'prices', given);
  const model = await testModel(project, 'prices');
  globalThis.frames = 0;
  expect(await model.score(given)).toEqual(expected);
  expect(await model.predict(given)).toEqual(expected);
  const explained = await model.score(given, { explain: 'all' });
  expect(globalThis.frames).toBe(0);

  expect(explained).toEqual(await batchScores(project, 'prices', given, { overrides: { 'score.explain': 'all' } }));
  for (const row of explained)
    expect(row.effect_base + row.effect_size + row.effect_age).toBeCloseTo(row.prediction, 9);

  const { inputs } = JSON.parse((await project.run('models', 'export', 'prices', '--out', 'p.onnx', '--json')).stdout);
  const graph = { inputs, serialise: () => readFileSync(join(project.folder, 'p.onnx')) };
  expect(gap(await runOnnx(graph, given), pick(expected, 'prediction'))).toBeLessThan(1e-12);
});

test('without effects and toOnnx it scores, and those two are refused', async () => {
  const bare = RECIPE.replaceAll(/(override |this\.)effects\(/g, (found) =>
    found[0] === 't' ? 'this.parts(' : 'parts(',
  );
  await train('bare', bare.replace('override toOnnx(', 'unused('));
  const model = await testModel(project, 'bare');
  expect(await model.score(given)).toEqual(await batchScores(project, 'bare', given));
  await expect(model.score(given, { explain: 2 })).rejects.toThrow(
    /cannot be explained: Slopes .* declares no effects/,
  );
  expect(await project.run('models', 'export', 'bare', '--out', 'b.onnx')).toMatchObject({
    stderr: expect.stringContaining('ONNX cannot express Slopes'),
  });
});

test('the gate compares it with the champion', async () => {
  await train('gated', RECIPE, 'retrain');
  const { promotion } = await train(
    'gated',
    RECIPE.replace('means, slopes });', 'means, slopes: [1, 1] });'),
    'retrain',
  );
  expect(promotion).toMatchObject({ promoted: false, reason: expect.stringMatching(/champion|version 1/i) });
});

test('one that predicts nothing is not stored', async () => {
  const training = train('blank', RECIPE.replace('means, slopes });', 'means, slopes: [NaN, 1] });'));
  await expect(training).rejects.toThrow('no prediction for any test row');
});

test('one that looks across rows does not share a batch with other requests', async () => {
  await train('across', RECIPE.replace('(x - means[f])))', '(x - mean(values))))'));
  const model = await testModel(project, 'across');
  await expect(model.score(given)).rejects.toThrow('The model looks across rows');
});

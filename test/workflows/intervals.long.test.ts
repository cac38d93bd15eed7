import { expect, test } from 'vitest';
import { serverlessProject } from '../support/projects.js';
import { asLines, batchScores } from '../support/serving.js';
import { seededRandom } from '../support/session.js';

test('the intervals of a model that is split by group hold their level on new groups', async () => {
  const random = seededRandom(1);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const patients = (count, visits) =>
    Array.from({ length: count }, (_, patient) => {
      const [a, b, effect] = [normal(), normal(), normal()];
      return Array.from({ length: visits }, normal).map((x) => ({
        patient,
        a,
        b,
        x,
        y: a + b + x + effect + 0.3 * normal(),
      }));
    }).flat();
  const project = serverlessProject();
  project.write('visits.jsonl', asLines(patients(400, 25)));
  const overrides = { 'automl.effort': 'fast', 'evaluation.groupColumn': 'patient', exclude: 'patient' };
  await project.braise.ok('train', { name: 'visits', data: 'visits.jsonl', label: 'y', overrides });

  const scored = await batchScores(project, 'visits', patients(3000, 1), { overrides: { 'score.interval': 0.9 } });
  const held = scored.filter((row) => row.y >= row.prediction_low && row.y <= row.prediction_high);
  expect(held.length / scored.length).toBeGreaterThan(0.85);
  expect(held.length / scored.length).toBeLessThan(0.96);
});

import { expect, test } from 'vitest';
import { PipelineBuilder } from '../../../src/automl/pipeline-builder.js';
import { serverlessProject } from '../../support/projects.js';
import { seededRandom } from '../../support/session.js';

/** Ten visits for each patient. Age, height and weight tell patients apart, but only the dose tells anything of `y`. */
function visitsOf(patients, seed) {
  const random = seededRandom(seed * 7919);
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return Array.from({ length: patients }, (_, i) => {
    const [age, height, weight, personal] = [normal(), normal(), normal(), normal()];
    return Array.from({ length: 10 }, () => {
      const dose = normal();
      return [`p${seed}-${i}`, age, height, weight, dose, personal + 0.4 * dose + 0.3 * normal()];
    });
  }).flat();
}

const csv = (rows) => ['patient,age,height,weight,dose,y', ...rows.map((row) => row.join()), ''].join('\n');
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

test.each([1, 2, 3])('no-code by group beats the mean on fresh patients: seed %i', async (seed) => {
  const project = serverlessProject();
  const [known, fresh] = [visitsOf(150, seed), visitsOf(500, seed + 50)];
  project.write('known.csv', csv(known));
  project.write('fresh.csv', csv(fresh));
  const config = { 'evaluation.groupColumn': 'patient', exclude: 'patient' };
  await project.braise.ok('train', { data: 'known.csv', label: 'y', name: 'visits', config });
  await project.braise.ok('score', { recipe: 'visits', data: 'fresh.csv', out: 'out.csv' });
  const [header, ...lines] = project.read('out.csv').trim().split('\n');
  const at = header.split(',').indexOf('prediction');
  const guess = mean(known.map((row) => row[5]));
  const error = (predict) => Math.sqrt(mean(fresh.map((row, i) => (row[5] - predict(i)) ** 2)));
  expect(error((i) => Number(lines[i].split(',')[at]))).toBeLessThan(error(() => guess));
});

test("no-code keeps a group's index from the trees, unless the groups are series in time", () => {
  const columns = ['patient', 'drug'].map((name) => ({
    field: { name, type: 'VARCHAR' },
    role: 'category',
    distinct: 90,
  }));
  const indexes = (resampling) =>
    new PipelineBuilder({
      fields: [],
      rows: 900,
      label: 'y',
      classes: 0,
      columns,
      resampling,
      effort: 'normal',
      wishes: {},
    }).stages
      .at(-2)
      .params.inputCols.filter((name) => name.endsWith('_index'));
  expect(indexes({ by: 'group', groupColumn: 'Patient' })).toEqual(['drug_index']);
  expect(indexes({ by: 'time', groupColumn: 'patient' })).toEqual(['patient_index', 'drug_index']);
  expect(indexes(undefined)).toEqual(['patient_index', 'drug_index']);
});

import { expect, test } from 'vitest';
import { surveyData } from '../../../apps/control/input-data.js';
import { Home } from '../../../src/base/home.js';
import { openStore } from '../../../src/store/open-store.js';
import { newProject } from '../../support/projects.js';

test.each([
  ['trainingDataSetId', true],
  ['outcomesDataSetId', true],
  ['lookup', true],
  ['scoringResultsDataSetId', false],
])('a change to the file under %s makes another run: %s', async (key, isInput) => {
  const project = newProject();
  const survey = () => surveyData(openStore(new Home(project.home)), { [key]: project.path('rows.csv') });
  project.write('rows.csv', 'a\n1\n');
  const before = await survey();
  project.write('rows.csv', 'a\n1\n2\n');
  const after = await survey();
  expect([after.signature !== before.signature, after.bytes]).toEqual([isInput, isInput ? 6 : 0]);
});

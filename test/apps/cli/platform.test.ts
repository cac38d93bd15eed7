// `braise doctor` against the stand-in.
import { describe, expect, test } from 'vitest';
import { usePlatform } from '../../support/aep/stand-in.js';
import { noPostgres } from '../../support/postgres.js';
import { newProject } from '../../support/projects.js';

const { lake, queryService, calls, validTokens } = await usePlatform({ queries: true });
const numbers = () => lake.addDataset({ name: 'Numbers' });
const SYNTHETIC = `select {'n': range} as _acme, 'e' as _id, TIMESTAMP '2024-01-01' as timestamp from range(5)`;

describe('braise doctor', () => {
  const found = ({ checks }) => Object.fromEntries(checks.map(({ name, status }) => [name, status]));

  test.skipIf(noPostgres)('checks credentials and a dataset, and only reads', async () => {
    const id = numbers();
    await lake.addBatch(id, SYNTHETIC);
    await queryService.publish(id);
    const report = await newProject().ok('doctor', '--data', id);
    expect(found(report)).toMatchObject({
      Node: 'ok',
      Store: 'ok',
      'Platform dataset': 'ok',
      'Data Access': 'ok',
      'Query Service': 'ok',
    });
    expect(calls.filter((call) => !call.startsWith('GET'))).toEqual([]);
  });

  test('fails, with a remedy for each fault', async () => {
    const project = newProject();
    project.env = { BRAISE_STORE: 'relative' };
    validTokens.clear();
    const { code, json } = await project.run('doctor', '--json');
    expect([code, json.checks.filter(({ status }) => status === 'failed')]).toMatchObject([
      1,
      [
        { name: 'Store', remedy: 'Correct or unset it.' },
        {
          name: 'Platform login',
          message: expect.stringContaining('401013'),
          remedy: expect.stringContaining('ML_FRAMEWORK_IMS_TOKEN'),
        },
      ],
    ]);
  });
});

import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { ConfigProperties, defineRecipe } from '../../../apps/sdk/index.js';
import { readConfigFile } from '../../../src/config/file.js';
import { applyConfigSchema } from '../../../src/config/schema.js';
import { NO_REAL_DATA, realData, useSession } from '../../support/session.js';

const { file } = useSession();
afterEach(() => vi.unstubAllEnvs());

test('typed getters parse, fall back, and name what is wrong', () => {
  const config = new ConfigProperties({
    n: '0.5',
    on: 'FALSE',
    cols: 'a, b,',
    array: ['x,y'],
    blank: ' ',
    hex: '0x10',
    id: '<input_dataset_id>',
  });
  expect([config.number('n'), config.boolean('on'), config.list('cols'), config.list('array')]).toEqual([
    0.5,
    false,
    ['a', 'b'],
    ['x,y'],
  ]);
  expect([config.get('absent'), config.get('constructor'), config.number('blank', 3)]).toEqual([
    undefined,
    undefined,
    3,
  ]);
  expect(() => config.number('hex')).toThrow('"hex" must be a number, but is "0x10"');
  expect(() => config.require('blank')).toThrow('"blank" is empty');
  expect(() => config.require('id')).toThrow('still the placeholder');
  expect(() => config.string('trainingDataSetId')).toThrow(/is missing. Give it with --data FILE/);
});

test('env: values come from the environment, and are not quoted in errors', () => {
  vi.stubEnv('BRAISE_TEST_TOKEN', 'hunter22');
  const config = new ConfigProperties({ token: 'env:BRAISE_TEST_TOKEN', other: 'env:BRAISE_TEST_UNSET' });
  expect(config.get('token')).toBe('hunter22');
  expect(() => config.number('token')).toThrow('but is a secret');
  expect(() => config.get('other')).toThrow('BRAISE_TEST_UNSET, which is not set');
});

test('plain JSON and .properties files, however they were saved', async () => {
  const json = '{"evaluation": {"seed": 3}, "city": "Málaga"}';
  for (const bytes of [json, `\ufeff${json}`, Buffer.from(`\ufeff${json}`, 'utf16le')]) {
    expect((await readConfigFile(file('c.json', bytes), 'train')).values).toEqual({
      'evaluation.seed': 3,
      city: 'Málaga',
    });
  }
  const properties = Buffer.from('# note\r\nevaluation.seed = 3\r\ncity: Málaga\r\n', 'latin1');
  expect((await readConfigFile(file('c.properties', properties), 'train')).values).toEqual({
    'evaluation.seed': '3',
    city: 'Málaga',
  });
  await expect(readConfigFile(file('bad.json', '{\n"password": "hunter22" x}'), 'train')).rejects.toThrow(
    /not valid JSON near line 2\. Correct/,
  );
});

test("Adobe's own files give each task its part", async ({ skip }) => {
  skip(!realData, NO_REAL_DATA);
  const read = async (name, task) => (await readConfigFile(join(realData, 'adobe-configs', name), task)).values;
  for (const name of [
    'feature-pipeline.pipeline.json',
    'pyspark.pipeline.json',
    'python.retail.config.json',
    'scala.pipelineservice.json',
  ]) {
    expect(await read(name, 'train')).toMatchObject({ n_estimators: '100', ACP_DSW_FEATURE_UPDATE_SUPPORT: false });
    expect(await read(name, 'score')).not.toHaveProperty('n_estimators');
  }
  expect(await read('feature-pipeline.pipeline.json', 'features')).toHaveProperty('inputDataSetId');
});

test('configSchema reads text as the type it wants, and supplies defaults', () => {
  const schema = z.strictObject({ depth: z.int().max(10), fast: z.boolean().default(true) });
  expect(applyConfigSchema(schema, { depth: '4', trainingDataSetId: 'a.csv' }, 'train')).toEqual({
    depth: '4',
    fast: true,
    trainingDataSetId: 'a.csv',
  });
  expect(() => applyConfigSchema(schema, { depth: '40' }, 'train')).toThrow(/"depth" is 40. Too big/);
  expect(() => applyConfigSchema(schema, { depth: 4, fasr: 1 }, 'train')).toThrow(/Did you mean "fast"/);
});

test.each([
  [{ name: 'a b' }, /"name" is "a b". A name is/],
  [{ name: 'a', pipline: {} }, /Did you mean "pipeline"/],
  [{ name: 'a', transformer: class {} }, /note "new"/],
  [{ name: 'a', stages: { train: { timeout: 'soon' } } }, /"stages.train.timeout" is "soon"/],
  [{ name: 'a', stages: { trian: {} } }, /stages.trian/],
])('defineRecipe refuses %j', (recipe, message) => {
  expect(() => defineRecipe(recipe)).toThrow(message);
});

import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../../src/config/file.js';
import { flatten } from '../../../src/config/keys.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { SETTINGS, SETTING_KEYS, setting } from '../../../src/config/settings.js';
import { unknownKeyWarnings } from '../../../src/config/unknown-keys.js';
import { root } from '../../support/project.js';

const read = (key, value) => setting(new ConfigProperties({ [key]: value }), key);
const warnings = ({ defaults = {}, config = {}, overrides = {}, code = '' }) =>
  unknownKeyWarnings(flatten(defaults), { config: flatten(config), overrides }, code);

test('a setting is read as its type, and an empty one gives its default', () => {
  expect(read('retrain.margin', '2.5%')).toBe(0.025);
  expect(read('retrain.margin', ' ')).toBe(0.01);
  expect(read('retrain.approval', '2h')).toBe(7_200_000);
  expect(read('evaluation.split', 'Time')).toBe('time');
  expect(read('read.delimiter', '\t')).toBe('\t');
  expect(read('tenantId', '_<tenant_id>')).toBeUndefined();
  expect(read('checks.ignore', null)).toEqual([]);
  for (const key of SETTING_KEYS) expect(read(key, null) === undefined, key).toBe(SETTINGS[key].default === undefined);
});

test.each([
  ['retrain.margin', '150%', /"retrain.margin" is "150%". Give a share/],
  ['retrain.approval', '5', /such as 12h/],
  ['evaluation.trainRatio', 80, /at most 1/],
  ['alerts.events', 'failed,faild', /has "faild". Choose from all/],
  ['webhook', 'ftp://host/secret-path', /^"webhook" is not an http or https URL. Give one, or env:NAME/],
])('%s refuses %s', (key, value, message) => {
  expect(() => read(key, value)).toThrow(message);
});

test('the source reads no key of Braise that the table lacks', () => {
  const files = ['src', 'activities', 'apps'].flatMap((top) =>
    readdirSync(join(root, top), { recursive: true }).flatMap((name) =>
      name.endsWith('.ts') ? join(root, top, name) : [],
    ),
  );
  const named = files.flatMap(
    (file) => readFileSync(file, 'utf8').match(/(?<=')(evaluation|retrain|checks|read|write)\.\w+(?=')/g) ?? [],
  );
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((key) => !SETTING_KEYS.includes(key))).toEqual(['evaluation.class']);
});

test.each([
  ['evaluation.timeColum', 'evaluation.timeColumn'],
  ['evalution.timeColumn', 'evaluation.timeColumn'],
  ['Evaluation.TimeColumn', 'evaluation.timeColumn'],
  ['groupColumn', 'evaluation.groupColumn'],
  ['check.stopOn', 'checks.stopOn'],
  ['webhok', 'webhook'],
  ['dateformat', 'dateFormat'],
  ['scoringDatasetId', 'scoringDataSetId'],
])('%s gets "did you mean" from every layer', (key, meant) => {
  const given = { [key]: 't' };
  const expected = [expect.stringContaining(`"${key}". Did you mean "${meant}"?`)];
  expect(warnings({ overrides: given })).toEqual(expected);
  expect(warnings({ config: given })).toEqual(expected);
  expect(warnings({ defaults: given, code: `config: { "${key}": "t" }` })).toEqual(expected);
});

test("a recipe's own keys get no warning, but a slip in one does", () => {
  const code = 'config.number("evaluation.folds"); config.number("max_depth")';
  const defaults = { max_depth: 3, note: 'x' };
  expect(
    warnings({ defaults, code, config: { evaluation: { folds: 3 }, owner: 'x' }, overrides: { note: 'y' } }),
  ).toEqual([]);
  expect(warnings({ defaults, code, config: { max_dept: 5 } })).toEqual([expect.stringContaining('"max_depth"?')]);
  expect(warnings({ overrides: { owner: 'x' } })).toHaveLength(1);
});

test("Adobe's own files get no warning", async ({ skip }) => {
  if (!process.env.BRAISE_TEST_DATA) skip();
  const folder = join(process.env.BRAISE_TEST_DATA, 'adobe-configs');
  for (const name of readdirSync(folder)) {
    for (const task of ['train', 'score', 'features'])
      expect(warnings({ config: (await readConfigFile(join(folder, name), task)).values }), name).toEqual([]);
  }
});

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bodyOf } from '../../activities/child/run-stage.js';
import { STAGE_NAMES } from '../../src/contracts/stages.js';
import { root } from '../support/project.js';

test('each entry in the table of stages has one file, which exports its body', async () => {
  expect(readdirSync(join(root, 'activities/stages')).sort()).toEqual(STAGE_NAMES.map((name) => `${name}.ts`).sort());
  for (const name of STAGE_NAMES) expect(await bodyOf(name), name).toBeTypeOf('function');
});

import { expect, test } from 'vitest';
import { STAGE_NAMES } from '../../../src/contracts/stages.js';
import { findUnchanged } from '../../../src/gate/unchanged.js';
import { Registry } from '../../../src/registry/registry.js';
import { FolderBackend } from '../../../src/store/folder-backend.js';
import { Store } from '../../../src/store/store.js';
import { useSession } from '../../support/session.js';

const { file } = useSession();

test('a retraining is not skipped if any stage from the split to the model is not to be cached', async () => {
  const store = new Store(new FolderBackend(file('store')));
  const ref = await store.putValue({}, 'an object');
  const objects = { model: ref, modelCode: ref, transformerCode: ref, trainingKeys: ref, settings: ref, schema: ref };
  const lineage = { data: 'd', inputs: 'i' };
  const about = { recipe: 'm', createdAt: '', asOf: '', workflowId: '', runId: '', idempotencyKey: '' };
  await new Registry(store).register({ name: 'm', objects, lineage, trainingRows: 1, metrics: {}, ...about });

  const forcing = [];
  for (const stage of STAGE_NAMES) {
    const recipe = { stages: { [stage]: { cache: false } } };
    const sameAs = await findUnchanged({ store, name: 'm', lineage: { ...lineage, table: 't' }, recipe });
    if (sameAs === undefined) forcing.push(stage);
  }
  expect(forcing).toEqual(STAGE_NAMES.slice(STAGE_NAMES.indexOf('split'), STAGE_NAMES.indexOf('register')));
});

import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Registry } from '../../../src/registry/registry.js';
import { FolderBackend } from '../../../src/store/folder-backend.js';
import { stateSlot } from '../../../src/store/saved-state.js';
import { Store } from '../../../src/store/store.js';
import { decodeValue, encodeValue } from '../../../src/store/values.js';
import { useSession } from '../../support/session.js';

const { file } = useSession();
const store = new Store(new FolderBackend(file('store')));
const objects = { model: '', modelCode: '', transformerCode: '', settings: '', schema: '', trainingKeys: '' };
const model = (idempotencyKey) => ({
  name: 'm',
  recipe: 'm',
  createdAt: '',
  workflowId: '',
  runId: '',
  idempotencyKey,
  metrics: {},
  trainingRows: 1,
  objects,
});

test('values come back as they were', () => {
  const leaf = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.parse(JSON.stringify(value))),
    fc.constantFrom(NaN, -Infinity),
    fc.bigInt(),
    fc.float32Array(),
    fc.int16Array(),
    fc.date({ noInvalidDate: true }),
  );
  fc.assert(
    fc.property(fc.dictionary(fc.constantFrom('a', '$braise', 'toJSON'), fc.array(leaf)), (value) => {
      expect(decodeValue(encodeValue(value, 'it'), 'it')).toEqual(value);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('an invalid Date does not come back as 1970', () => {
  expect(decodeValue(encodeValue(new Date(NaN), 'it'), 'it')).toEqual(new Date(NaN));
});

test('what would not come back the same is refused, with its place', () => {
  expect(() => encodeValue({ index: [new Map()] }, 'the model')).toThrow('Cannot store the model.index[]: it is a Map');
  const loop = {};
  loop.self = loop;
  expect(() => encodeValue(loop, 'the model')).toThrow(/circular/);
});

test('a damaged object is noticed, and storing it again mends it', async () => {
  const ref = await store.put('right');
  writeFileSync(await store.file(ref), 'wrong');
  await expect(store.get(ref)).rejects.toThrow(/is damaged/);
  await expect(store.file(ref)).rejects.toThrow(/is damaged/);
  await store.put('right');
  expect(String(await store.get(ref))).toBe('right');
});

test('concurrent registrations get distinct numbers, and a retried one gets its own again', async () => {
  const registry = new Registry(store);
  const registered = await Promise.all([...'abcdabcd'].map((key) => registry.register(model(key))));
  expect(
    registered
      .slice(0, 4)
      .map(({ version }) => version)
      .sort(),
  ).toEqual([1, 2, 3, 4]);
  expect(registered.slice(4)).toEqual(registered.slice(0, 4));
  expect(await registry.versions('m')).toHaveLength(4);
});

test('a document in a newer format is refused with advice', async () => {
  await store.backend.write('models/future/1.json', JSON.stringify({ formatVersion: 99 }));
  await expect(new Registry(store).resolve('future')).rejects.toThrow(/format 99.*Upgrade Braise/);
});

test("a late attempt's state does not replace a newer one's, and damaged state counts as none", async () => {
  const slot = (attempt) => stateSlot(store, 'work/x/state', attempt);
  await slot(2).save('new');
  await slot(1).save('late');
  expect(await slot(3).restore()).toBe('new');
  await store.backend.write('work/x/state/2', 'x'.repeat(60));
  expect(await slot(3).restore()).toBeUndefined();
});

import { expect, test, vi } from 'vitest';
import { RegistryChanges } from '../../../src/serving/registry-changes.js';

test('on a shared store, an idle registry is not listed, and each new entry is seen', async () => {
  const keys = ['models/m/1.json'];
  const listDocuments = vi.fn(async (folder) => keys.filter((key) => key.startsWith(folder)));
  const read = async (key) => (keys.includes(key) ? Buffer.from('{}') : undefined);
  const changes = new RegistryChanges({ listDocuments, backend: { isShared: true, read } }, 'm');
  expect([await changes.look(), await changes.look(), await changes.look()]).toEqual([true, false, false]);
  expect(listDocuments).toHaveBeenCalledTimes(2);
  for (const key of ['aliases/m/1.json', 'models/m/2.json', 'aliases/m/2.json']) {
    keys.push(key);
    expect([await changes.look(), await changes.look()]).toEqual([true, false]);
  }
});

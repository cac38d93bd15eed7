import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { writeArrow } from '../../../src/data/arrow-writer.js';

test('a write that fails ends its source, which may hold a file open', async () => {
  let isOpen = false;
  async function* source() {
    isOpen = true;
    try {
      yield tableFromArrays({ x: [1] });
      yield tableFromArrays({ x: [2] });
    } finally {
      isOpen = false;
    }
  }
  const fullDatabase = { fillTable: () => Promise.reject(new Error('No space left')) };
  await expect(writeArrow(fullDatabase, source())).rejects.toThrow('No space left');
  expect(isOpen).toBe(false);
});

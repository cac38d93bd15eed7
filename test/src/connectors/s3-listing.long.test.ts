import { expect, test } from 'vitest';
import { Bucket } from '../../../src/connectors/s3/bucket.js';
import { useS3 } from '../../support/s3.js';

const noS3 = await useS3();

test('a listing goes on past its first page', async ({ skip }) => {
  skip(Boolean(noS3), noS3);
  const bucket = new Bucket('data');
  const keys = Array.from({ length: 1001 }, (_, i) => `many/${i}`);
  for (const queue = [...keys]; queue.length > 0;)
    await Promise.all(queue.splice(0, 8).map((key) => bucket.write(key, 'x')));
  expect((await bucket.list('many/')).map(({ key }) => key)).toEqual(keys.sort());
});

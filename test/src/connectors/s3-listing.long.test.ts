import { expect, test } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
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

test('a glob names the objects that a read would take', async ({ skip }) => {
  skip(Boolean(noS3), noS3);
  for (const name of ['a.csv', 'b.csv', 'c.json']) await new Bucket('data').write(`in/${name}`, 'x');
  const { names } = await connect('s3://data/in/*.csv').sources();
  expect(names.flat()).toEqual(['s3://data/in/a.csv', 's3://data/in/b.csv']);
});

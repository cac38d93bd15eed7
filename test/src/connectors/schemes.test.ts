import { expect, test } from 'vitest';
import { SCHEMES, findScheme, requireScheme } from '../../../src/connectors/schemes.js';

const PLATFORM_ID = '5c8c3c555033b814b69f947f';

test.each([
  ['sales.csv', 'files', false],
  ['file:///data/sales.csv', 'files', false],
  ['S3://bucket/sales/', 'files', false],
  ['postgres://db/shop?table=sales', 'tables', false],
  ['postgresql://db/shop?table=sales&mode=append', 'tables', true],
  [`aep://${PLATFORM_ID}`, 'batches', true],
  [PLATFORM_ID, 'batches', true],
])('%s holds %s, and a write adds rows: %s', (datasetId, holds, addsRows) => {
  const scheme = requireScheme(datasetId);
  expect([scheme.holds, scheme.addsRows(datasetId)]).toEqual([holds, addsRows]);
});

test('an unknown prefix is refused with the known ones', () => {
  expect(findScheme('ftp://host/sales.csv')).toBeUndefined();
  expect(() => requireScheme('ftp://host/sales.csv')).toThrow(
    'Addresses that begin with ftp:// are not supported. Give a path, or an s3://, postgres:// or aep:// address.',
  );
});

test('no two schemes have the same prefix', () => {
  const prefixes = SCHEMES.flatMap((scheme) => scheme.prefixes);
  expect(prefixes).toEqual([...new Set(prefixes)]);
});

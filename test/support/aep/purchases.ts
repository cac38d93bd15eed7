import type { Lake } from './lake.js';
import { object } from './schemas.js';

/** Synthetic purchases, an hour apart, with what the Platform's real datasets have besides the tenant's fields. */
export const purchases = (rows: number) => `select
  'e' || range as _id,
  TIMESTAMPTZ '2024-01-01' + to_hours(range) as timestamp,
  'commerce.purchases' as eventType,
  'merge' || range as eventMergeId,
  map {'ECID': [{'id': 'visitor' || range, 'primary': true}]} as identityMap,
  {'analytics': {'customDimensions': {'eVars': {'eVar1': 'a "b", ' || range % 3}}}} as _experience,
  {'typeAtSource': 'paid'} as channel,
  case when range % 4 > 0 then {'order': {'priceTotal': range % 7 * 10.5::DOUBLE}} end as commerce,
  [{'SKU': 's' || range % 5, 'quantity': 2, 'at': TIMESTAMPTZ '2024-01-01 10:00:00.123', 'note': null::VARCHAR}] as productListItems,
  {
    'customer': 'c' || range,
    'channel': ['web', 'shop'][range % 2 + 1],
    'visits': (range % 10)::TINYINT,
    'loyalty': {'points': range * 10, 'since': DATE '2020-02-03'},
    'tags': ['x', 'y,z'],
    'churned': range % 10 < 3
  } as _acme,
  {'acp_sourceBatchId': 'b1', 'ingestTime': 1700000000000} as _acp_system_metadata,
  'b1' as _ACP_BATCHID
  from range(${rows})`;

export async function addPurchases(lake: Lake, rows: number) {
  const id = lake.addDataset({ name: 'Purchases' });
  await lake.addBatch(id, purchases(rows));
  return id;
}

/** An empty dataset whose schema has the purchases' fields, and `more` under the tenant. */
export async function addLikePurchases(lake: Lake, more = {}) {
  const { properties } = await lake.schemaOf(
    `select * exclude (identityMap, _acp_system_metadata, _ACP_BATCHID) from (${purchases(0)})`,
  );
  const { _acme, ...standard } = properties;
  return lake.addDataset({ standard, fields: object({ ..._acme.properties, ...more }) });
}

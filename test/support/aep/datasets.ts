import { expect } from 'vitest';
import type { useReading } from '../reading.js';
import type { Lake } from './lake.js';

/** Synthetic events, numbered from `from` up to `to`, an hour apart. */
export const events = (from: number, to = from + 1) =>
  `select {'n': range} as _acme, 'e' || range as _id, TIMESTAMP '2024-01-01' + to_hours(range) as timestamp from range(${from}, ${to})`;

/** A fault that answers with this status. */
export const status =
  (code: number, headers = {}) =>
  () => ({ status: code, headers, json: { title: 'Trouble' } });

/** Makes datasets in the stand-in, and reads them. `small` has the events 0, 1 and 2. */
export async function useDatasets(lake: Lake, read: ReturnType<typeof useReading>['read']) {
  async function datasetOf(...batches: (string | string[])[]) {
    const id = lake.addDataset();
    for (const queries of batches) await lake.addBatch(id, queries);
    return id;
  }

  const numbers = async (id: string, options = {}) => (await read(`aep://${id}`, options)).first;
  const failure = (id: string, options = {}) =>
    read(`aep://${id}`, options).then(
      () => expect.unreachable(),
      (error) => error,
    );
  return { datasetOf, numbers, failure, small: await datasetOf(events(0, 3)) };
}

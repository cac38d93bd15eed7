import { describe, expect, test } from 'vitest';
import { hashBytes } from '../../../../src/base/hash.js';
import { Home } from '../../../../src/base/home.js';
import { RunLog, workFolder } from '../../../../src/registry/runs.js';
import { journalIn } from '../../../../src/store/journal.js';
import { openStore } from '../../../../src/store/open-store.js';
import { status, useDatasets } from '../../../support/aep/datasets.js';
import { usePlatform } from '../../../support/aep/stand-in.js';
import { useReading } from '../../../support/reading.js';

const { lake, settings, count, fault } = await usePlatform();
const { file, read } = useReading();
const store = openStore(new Home(file('home')));
const { numbers, failure, small } = await useDatasets(lake, read);

describe('batch queries', () => {
  const via = 'batch';

  test('are submitted once across attempts, and leave no dataset behind', async () => {
    const before = [...lake.datasets.keys()];
    settings.linksToCopy = false;
    fault(/^GET \/query\/queries/, status(400));
    await failure(small, { via, journal: journalIn(store, 'query', 1) });
    expect(await numbers(small, { via, journal: journalIn(store, 'query', 2) })).toEqual([0, 1, 2]);
    expect([count(/^POST \/query/), [...lake.datasets.keys()]]).toEqual([1, before]);
  });

  test.each(['42P01', 58000])("report Adobe's error, with the code %j", async (code) => {
    fault(/^GET \/query\/queries/, () => ({
      status: 200,
      json: { id: 'q', state: 'FAILED', errors: [{ code, message: 'No such table' }] },
    }));
    expect(await failure(small, { via })).toMatchObject({
      name: 'BraiseError',
      message: expect.stringContaining(`FAILED (${code} No such table)`),
    });
  });
});

describe('a run that ends badly', () => {
  /** Leaves a query running, as a stage that was killed does, and gives the way to record the run's end. */
  async function interrupted(workflowId: string) {
    const journal = journalIn(store, `${workFolder(workflowId)}/state/${hashBytes('first')}/read`, 1);
    fault(/^GET \/query\/queries/, status(400));
    await failure(small, { via: 'batch', journal });
    const record = { task: 'train', recipe: 'r', name: 'r', execution: 'first', startedAt: new Date().toISOString() };
    const end = async (status: string) => {
      await new RunLog(store).update({ ...record, result: { workflowId, status } });
      return (await new RunLog(store).find(workflowId)).result.warnings;
    };
    return { query: [...lake.queries.values()].at(-1), end };
  }

  test.each(['cancelled', 'failed'])('as %s cancels its batch query', async (ending) => {
    const { query, end } = await interrupted(ending);
    await end('running');
    expect(query.state).toBe('SUBMITTED');
    expect([await end(ending), query.state]).toEqual([undefined, 'KILLED']);
  });

  test('deletes the copy of a query that has ended', async () => {
    const { query, end } = await interrupted('late');
    query.state = 'SUCCESS';
    const copy = lake.addDataset({ name: query.request.ctasParameters.datasetName });
    expect([await end('cancelled'), lake.datasets.has(copy)]).toEqual([undefined, false]);
  });

  test('names the query if it cannot', async () => {
    const { query, end } = await interrupted('refused');
    fault(/^PATCH/, status(403));
    expect(await end('cancelled')).toEqual([expect.stringContaining(`Cancel the query ${query.id}`)]);
  });
});

test('a refused batch query names the add-on that it needs', async () => {
  fault(/^POST \/query/, status(403));
  expect((await failure(small, { via: 'batch' })).message).toMatch(/Data Distiller.*read.via=files/);
});

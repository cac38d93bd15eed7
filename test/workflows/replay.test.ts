import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { expect, test } from 'vitest';
import { WORKFLOW_TYPES } from '../../apps/control/runs.js';
import { replayHistories } from '../../workers/worker.js';
import { activitiesOf } from '../support/temporal.js';

const folder = join(import.meta.dirname, '../fixtures/histories');
const load = (name) => ({
  workflowId: name,
  history: proto.temporal.api.history.v1.History.decode(gunzipSync(readFileSync(join(folder, name)))),
});

async function errorsOf(histories) {
  const errors = {};
  for await (const { workflowId, error } of replayHistories(histories)) errors[workflowId] = error?.message ?? null;
  return errors;
}

test('the recorded histories of every workflow replay', async () => {
  const names = readdirSync(folder);
  const types = names.map(
    (name) => load(name).history.events[0].workflowExecutionStartedEventAttributes.workflowType.name,
  );
  expect(new Set(types)).toEqual(new Set(Object.values(WORKFLOW_TYPES)));
  expect(await errorsOf(names.map(load))).toEqual(Object.fromEntries(names.map((name) => [name, null])));
});

test('a history that the workflow would not make is reported', async () => {
  const changed = load('0.1-train.pb.gz');
  activitiesOf(changed)[2].activityType.name = 'other';
  expect(await errorsOf([changed])).toEqual({ '0.1-train.pb.gz': expect.stringMatching(/Nondeterminism|TMPRL1100/i) });
});

import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { expect, test } from 'vitest';
import { WORKFLOW_TYPES } from '../../apps/control/runs.js';
import { replayHistories } from '../../workers/worker.js';
import { activitiesOf } from '../support/temporal.js';

const folder = join(import.meta.dirname, '../fixtures/histories');
const load = (name) => proto.temporal.api.history.v1.History.decode(gunzipSync(readFileSync(join(folder, name))));
const startOf = (history) => history.events[0].workflowExecutionStartedEventAttributes;

/** In order. A signed answer names its workflow, so each history is replayed under the ID that it had. */
async function errorsOf(histories) {
  const errors = [];
  const runs = histories.map((history) => ({ workflowId: startOf(history).workflowId, history }));
  for await (const { error } of replayHistories(runs)) errors.push(error?.message ?? null);
  return errors;
}

test('the recorded histories of every workflow replay', async () => {
  const names = readdirSync(folder);
  const histories = names.map(load);
  const types = histories.map((history) => startOf(history).workflowType.name);
  expect(new Set(types)).toEqual(new Set([...Object.values(WORKFLOW_TYPES), 'backtestPeriodWorkflow']));
  const errors = await errorsOf(histories);
  expect(names.map((name, i) => [name, errors[i]])).toEqual(names.map((name) => [name, null]));
});

test('a history that the workflow would not make is reported', async () => {
  const changed = load('0.1-train.pb.gz');
  activitiesOf({ history: changed })[2].activityType.name = 'other';
  expect(await errorsOf([changed])).toEqual([expect.stringMatching(/Nondeterminism|TMPRL1100/i)]);
});

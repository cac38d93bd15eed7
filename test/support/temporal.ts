import { Client, Connection } from '@temporalio/client';
import { onTestFinished } from 'vitest';
import { Runs } from '../../apps/control/runs.js';

export function serverOf(project) {
  return JSON.parse(project.read('.braise/server/server.json'));
}

/** A client of the project's running server, for the length of the test. */
export async function connectTo(project) {
  const connection = await Connection.connect({ address: `127.0.0.1:${serverOf(project).port}` });
  onTestFinished(() => connection.close());
  return new Runs(new Client({ connection }));
}

/** Every payload in a history, as bytes. */
export function payloadsOf(value) {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return value.metadata && value.data ? [Buffer.from(value.data)] : Object.values(value).flatMap(payloadsOf);
}

export function activitiesOf({ history }) {
  return history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
}

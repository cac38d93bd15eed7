// What a day of serving raises, and what of it is freed.
import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EventLog } from '../../../src/alerts/event-log.js';
import { openMatters } from '../../../src/alerts/matters.js';
import { Outbox } from '../../../src/alerts/outbox.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { DriftLog } from '../../../src/monitor/drift-log.js';
import { checkSettings } from '../../../src/checks/settings.js';
import { profileColumn } from '../../../src/model/profile.js';
import { collectGarbage } from '../../../src/registry/gc.js';
import { ServedDay } from '../../../src/serving/served-day.js';
import { startWebhook } from '../../support/webhook.js';
import { gen, worldProject } from '../../support/world.js';

async function served(overrides) {
  const project = worldProject();
  await project.train(gen(600, 0), { trees: 5, ...overrides });
  const { store, registry } = project.braise;
  const version = await registry.require('m');
  const { columns } = await store.getValue(version.objects.profile);
  /** Each call is a server of its own. */
  const serve = async (day, rows, factor, name = 'a') => {
    const counts = new ServedDay(day, version, { inputs: columns, predictions: [] });
    const cells = gen(rows, 1).map(({ a }) => [String(a * factor)]);
    counts.countInputs({ fields: [{ name, type: 'DOUBLE' }], cells });
    await counts.write(store, checkSettings(new ConfigProperties({})));
  };
  return { project, store, version, serve };
}

test('drift in serving is a warning, told once, until a whole day has none', async () => {
  const webhook = await startWebhook();
  const { store, serve } = await served({ webhook: webhook.url });
  await serve('2025-03-01', 50, 9);
  expect(await openMatters(store)).toEqual([]);
  for (const day of ['2025-03-01', '2025-03-01', '2025-03-02']) await serve(day, 300, 9);
  expect(await new EventLog(store).keys({ name: 'm', task: 'served' })).toHaveLength(2);
  await serve('2025-03-03', 300, 1);
  expect(await openMatters(store)).toMatchObject([
    { event: 'warned', text: 'There is drift in "a", in the first 300 rows that version 1 served on 2025-03-02.' },
  ]);
  await serve('2025-03-04', 1, 1);
  expect(await openMatters(store)).toEqual([]);
  await serve('2025-03-04', 300, 9);
  expect(await openMatters(store)).toHaveLength(1);
  await new Outbox(store).send();
  expect(webhook.calls.map(({ text }) => /2025-03-0\d/.exec(text)[0]).sort()).toEqual(['2025-03-01', '2025-03-04']);
});

test('a column that drifts later in the day is told of too', async () => {
  const { store, serve } = await served();
  await serve('2025-03-01', 300, 9, 'a');
  await serve('2025-03-01', 300, 9, 'b');
  expect(await openMatters(store)).toMatchObject([{ text: expect.stringMatching(/drift in "a".*"b"/) }]);
});

test('amounts drift by their size, or by having another currency', async () => {
  const { store, version } = await served();
  const field = { name: 'fee', type: 'VARCHAR' };
  const fees = (seed, spell) => gen(300, seed).map(({ a }) => spell(a));
  const dollars = (a) => `$${a.toFixed(2)}`;
  const inputs = [profileColumn(field, { sampled: 300, values: fees(0, dollars) })];
  for (const [at, spell] of [dollars, (a) => dollars(100 * a), (a) => `${a} CHF`].entries()) {
    const counts = new ServedDay(`2025-03-0${at + 1}`, version, { inputs, predictions: [] });
    counts.countInputs({ fields: [field], cells: fees(1, spell).map((fee) => [fee]) });
    await counts.write(store, checkSettings(new ConfigProperties({})));
  }
  const days = await new DriftLog(store, 'm').latest(9);
  expect(days.map(({ inputs: [{ distance, limit }] }) => distance > limit)).toEqual([false, true, true]);
});

test('a day without drift does not end the failure to open a version', async () => {
  const { store, serve } = await served();
  const failure = { event: 'failed', text: 'Version 2 cannot be opened.', name: 'm', task: 'serve' };
  await new EventLog(store).add(failure, '2025-02-27T10:00:00.000Z');
  for (const day of ['2025-03-01', '2025-03-02']) await serve(day, 300, 1);
  expect(await openMatters(store)).toMatchObject([failure]);
});

test("gc frees past days' counts, and keeps their drift", async () => {
  const { project, store, serve } = await served();
  const today = new Date().toISOString().slice(0, 10);
  for (const day of ['2025-03-01', today]) await serve(day, 10, 1);
  // What was written this very moment is spared.
  for (const key of await store.listDocuments('served')) utimesSync(project.path(`.braise/store/${key}`), 1, 1);
  await collectGarbage(store, { keepMs: Infinity });
  expect(await store.listDocuments('served')).toEqual([expect.stringContaining(today)]);
  expect(await new DriftLog(store, 'm').latest(9)).toHaveLength(2);
});

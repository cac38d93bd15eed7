import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { noteMissedTicks } from '../../../apps/control/missed-ticks.js';
import { ScheduleBook } from '../../../apps/control/schedule-book.js';
import { ScheduleNotes } from '../../../apps/control/schedule-notes.js';
import { Home } from '../../../src/base/home.js';
import { openStore } from '../../../src/store/open-store.js';
import { newProject } from '../../support/projects.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

const at = (time) => new Date(`2026-03-01T${time}Z`);

/** An hourly schedule whose tick of 02:00 was the next one when a worker last looked. */
async function hourly() {
  const home = new Home(newProject().path('.braise'));
  const control = { store: () => openStore(home), scheduleNotes: new ScheduleNotes(home, 'embedded') };
  const before = (hour) => ({
    id: 'hourly',
    task: 'score',
    input: { recipe: 'sales', config: {} },
    missed: 0,
    skipped: 0,
    next: [hour, hour + 1].map((each) => at(`0${each}:00:00`).toISOString()),
  });
  await control.scheduleNotes.setWatch(before(2));

  /** `runs` has, for each tick that is a run, when it became one. */
  return (time, runs = {}) => {
    vi.setSystemTime(at(time));
    const recentActions = Object.entries(runs).map(([tick, taken]) => ({
      takenAt: at(taken),
      action: { workflow: { workflowId: `hourly-2026-03-01T${tick}Z` } },
    }));
    const info = {
      createdAt: at('00:30:00'),
      recentActions,
      runningActions: recentActions.map(({ action }) => action),
    };
    return noteMissedTicks(control, before(at(time).getUTCHours() + 1), info);
  };
}

test.each([
  ['the same tick', { '02:00:00': '02:05:00' }],
  ['a later tick', { '03:00:00': '03:05:00' }],
  ['a run that was triggered by hand', { '01:40:00': '01:40:00' }],
])('an outage is told once, though %s still waits while the worker starts', async (_, runs) => {
  const look = await hourly();
  expect(await look('04:30:00', runs)).toMatch(/tick of 2026-03-01 02:00:00Z .* for a worker/);
  expect([await look('04:30:02', runs), await look('04:30:04', runs)]).toEqual([undefined, undefined]);
});

test('a tick that was not yet late, or not yet due, is told of when it has waited too long', async () => {
  const look = await hourly();
  const first = { '02:00:00': '02:00:00' };
  expect(await look('02:10:00', first)).toBeUndefined();
  expect(await look('02:20:00', first)).toMatch(/tick of 2026-03-01 02:00:00Z/);
  expect(await look('02:20:02', first)).toBeUndefined();
  expect(await look('03:20:00')).toMatch(/tick of 2026-03-01 03:00:00Z/);
});

test('ticks that found the buffer full count as missed', async () => {
  const home = new Home(newProject().home);
  const description = {
    scheduleId: 'hourly',
    memo: { braise: { task: 'score', everyMs: 3600_000 } },
    spec: {},
    policies: {},
    state: {},
    action: { args: [{ recipe: 'sales' }] },
    info: { nextActionTimes: [], recentActions: [], numActionsMissedCatchupWindow: 1 },
    raw: { info: { bufferDropped: 2 } },
  };
  const client = { schedule: { getHandle: () => ({ describe: async () => description }) } };
  expect((await new ScheduleBook(client, home, new ScheduleNotes(home, 'embedded')).find('hourly')).missed).toBe(3);
});

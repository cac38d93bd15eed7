import { checkTimeZone, parseZonedTime, wallClock } from '../../../src/base/dates.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { formatTable } from '../../../src/base/table.js';
import { formatDuration, plural } from '../../../src/base/text.js';
import type { RunKind } from '../../../src/contracts/runs.js';
import { KnownRecipes } from '../../../src/registry/known-recipes.js';
import { RunLog } from '../../../src/registry/runs.js';
import { Store } from '../../../src/store/store.js';
import type { Host } from '../../../workers/host.js';
import { isServed } from '../../control/follow.js';
import { Runs } from '../../control/runs.js';
import { Schedules, type Overlap, type Schedule } from '../../control/schedules.js';
import { withHost } from '../hosting.js';
import { formatFacts, formatOutcome } from '../output/format.js';
import { BRAISE, print, printJson, say } from '../output/print.js';
import { unattendedInput, type TaskFlags } from './tasks.js';

export interface CreateFlags extends TaskFlags {
  task: RunKind;
  cron?: string;
  every?: number;
  timeZone: string;
  overlap: Overlap;
  catchUp: number;
  paused?: boolean;
}

type Flags = Pick<TaskFlags, 'json' | 'address' | 'profile'>;

function withSchedules(flags: Flags, work: (schedules: Schedules, host: Host) => Promise<void>): Promise<void> {
  return withHost(flags, async (host) => work(new Schedules((await host.engine()).client), host));
}

const timing = ({ cron, everyMs }: Schedule): string => cron ?? `every ${formatDuration(everyMs!)}`;
const subject = ({ task, input }: Schedule): string => `${task} ${input.name ?? input.recipe}`;
const local = (time: string, { timeZone }: Schedule): string =>
  `${wallClock(new Date(time), timeZone).replace('T', ' ')} ${timeZone}`;

async function warnIfUnattended(host: Host, { input }: Schedule): Promise<void> {
  if (await isServed(host, new Runs((await host.engine()).client), taskQueueOf(input.recipe))) return;
  const remedy = host.isEmbedded
    ? `The embedded server stops with its last user, so keep "${BRAISE} dev" running.`
    : `Keep "${BRAISE} worker RECIPE" running.`;
  say(`Warning: No worker is there to run it. ${remedy}`);
}

async function describe(host: Host, schedule: Schedule, { json }: Flags): Promise<void> {
  if (json) return printJson(schedule);
  const log = new RunLog(Store.of(host.home));
  const recent = await Promise.all(
    schedule.recent.map(async ({ workflowId }) => {
      const record = await log.find(workflowId);
      return `${workflowId}  ${record ? formatOutcome(record.result) : 'waiting for a worker'}`;
    }),
  );
  const lines = (label: string, values: string[]): [string, string][] =>
    values.map((value, i) => [i ? '' : label, value]);
  const { id, paused, overlap, catchUpMs, missed, skipped } = schedule;
  print(
    formatFacts([
      ['Schedule', id + (paused ? ' (paused)' : '')],
      ['Runs', subject(schedule)],
      ['When', timing(schedule)],
      ['Overlap', overlap + (skipped ? `, which has dropped ${plural(skipped, 'tick')}` : '')],
      ['Catch-up', formatDuration(catchUpMs) + (missed ? `; too late for ${plural(missed, 'tick')}` : '')],
      ...lines('Next', paused ? [] : schedule.next.map((time) => local(time, schedule))),
      ...lines('Recent', recent),
    ]),
  );
}

export function create(id: string, target: string, flags: CreateFlags): Promise<void> {
  const { task, cron, every: everyMs, timeZone, overlap, catchUp: catchUpMs, paused } = flags;
  checkTimeZone(timeZone);
  return withSchedules(flags, async (schedules, host) => {
    const { input, file } = await unattendedInput(host, task, target, flags);
    await new KnownRecipes(host.home).remember(input.recipe, file);
    const schedule = await schedules.create(id, { task, input, cron, everyMs, timeZone, overlap, catchUpMs, paused });
    await describe(host, schedule, flags);
    await warnIfUnattended(host, schedule);
  });
}

export function list(flags: Flags): Promise<void> {
  return withSchedules(flags, async (schedules) => {
    const all = await schedules.list();
    if (flags.json) return printJson(all);
    if (all.length === 0) return say('No schedules yet.');
    const next = (each: Schedule): string => (each.paused ? 'paused' : each.next[0] ? local(each.next[0], each) : '');
    print(
      formatTable([
        ['SCHEDULE', 'RUNS', 'WHEN', 'NEXT'],
        ...all.map((each) => [each.id, subject(each), timing(each), next(each)]),
      ]),
    );
  });
}

export function show(id: string, flags: Flags): Promise<void> {
  return withSchedules(flags, async (schedules, host) => describe(host, await schedules.describe(id), flags));
}

const DONE = { pause: 'Paused', resume: 'Resumed', trigger: 'Triggered', backfill: 'Backfilling', delete: 'Deleted' };

export function change(
  verb: keyof typeof DONE,
  id: string,
  flags: Flags & { from: string; to: string },
): Promise<void> {
  return withSchedules(flags, async (schedules, host) => {
    const backfill = async (): Promise<Schedule> => {
      const { timeZone } = await schedules.describe(id);
      return schedules.backfill(
        id,
        parseZonedTime(flags.from, timeZone),
        parseZonedTime(flags.to, timeZone, '23:59:59'),
      );
    };
    const schedule = await (verb === 'backfill' ? backfill() : schedules[verb](id));
    if (flags.json) printJson(schedule ?? { id, deleted: true });
    else print(`${DONE[verb]} ${id}`);
    if (schedule && verb !== 'pause') await warnIfUnattended(host, schedule);
  });
}

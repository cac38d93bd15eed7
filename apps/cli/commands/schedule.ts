import { checkTimeZone, parseZonedTime, wallClock } from '../../../src/base/dates.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { formatTable } from '../../../src/base/table.js';
import { formatDuration, plural } from '../../../src/base/text.js';
import type { RunKind } from '../../../src/contracts/values.js';
import { RunLog } from '../../../src/registry/runs.js';
import type { Control } from '../../control/control.js';
import { isServed } from '../../control/pollers.js';
import { Schedules, type Overlap, type Schedule } from '../../control/schedules.js';
import { withControl } from '../hosting.js';
import { formatFacts, formatOutcome } from '../output/format.js';
import { print, printJson, say } from '../output/print.js';
import { requestOf } from '../request-flags.js';
import type { TaskFlags } from './tasks.js';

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

function withSchedules(flags: Flags, work: (schedules: Schedules, control: Control) => Promise<void>): Promise<void> {
  return withControl(flags, async (control) => work(new Schedules((await control.runs()).client, control), control));
}

const timing = ({ cron, everyMs }: Schedule): string => cron ?? `every ${formatDuration(everyMs!)}`;
const subject = ({ task, input }: Schedule): string => `${task} ${input.name ?? input.recipe}`;
const local = (time: string, { timeZone }: Schedule): string =>
  `${wallClock(new Date(time), timeZone).replace('T', ' ')} ${timeZone}`;

async function warnIfUnattended(control: Control, { input }: Schedule): Promise<void> {
  if (await isServed(control, taskQueueOf(input.recipe))) return;
  control.emit({ type: 'schedule-unserved', isEmbedded: control.host.isEmbedded });
}

async function describe(control: Control, schedule: Schedule, { json }: Flags): Promise<void> {
  if (json) return printJson(schedule);
  const log = new RunLog(control.store());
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
  return withSchedules(flags, async (schedules, control) => {
    const input = { ...requestOf(target, flags), recipe: target };
    const schedule = await schedules.create(id, { task, input, cron, everyMs, timeZone, overlap, catchUpMs, paused });
    await describe(control, schedule, flags);
    await warnIfUnattended(control, schedule);
  });
}

export function list(flags: Flags): Promise<void> {
  return withSchedules(flags, async (schedules) => {
    const all = await schedules.list();
    if (flags.json) return printJson(all);
    if (all.length === 0) return say('No schedules yet.');
    const next = (each: Schedule): string => {
      if (each.paused) return 'paused';
      return each.next[0] ? local(each.next[0], each) : '';
    };
    print(
      formatTable([
        ['SCHEDULE', 'RUNS', 'WHEN', 'NEXT'],
        ...all.map((each) => [each.id, subject(each), timing(each), next(each)]),
      ]),
    );
  });
}

export function show(id: string, flags: Flags): Promise<void> {
  return withSchedules(flags, async (schedules, control) => describe(control, await schedules.describe(id), flags));
}

const DONE = { pause: 'Paused', resume: 'Resumed', trigger: 'Triggered', backfill: 'Backfilling', delete: 'Deleted' };

export function change(
  verb: keyof typeof DONE,
  id: string,
  flags: Flags & { from: string; to: string },
): Promise<void> {
  return withSchedules(flags, async (schedules, control) => {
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
    if (schedule && verb !== 'pause') await warnIfUnattended(control, schedule);
  });
}

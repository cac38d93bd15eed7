import { checkTimeZone, parseZonedTime, wallClock } from '../../../src/base/dates.js';
import { UsageError } from '../../../src/base/errors.js';
import { builtFile } from '../../../src/base/installation.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { formatTable } from '../../../src/base/table.js';
import { formatDuration, listNames, plural } from '../../../src/base/text.js';
import { INPUT_KEYS, WEBHOOK_KEY, inputKeyOf, outputKeyOf, asText } from '../../../src/config/keys.js';
import { isNamedSecret, masked } from '../../../src/config/secret-keys.js';
import type { RunKind } from '../../../src/contracts/values.js';
import { RunLog } from '../../../src/registry/runs.js';
import type { Control } from '../../control/control.js';
import { isOpen } from '../../control/description.js';
import { closeEndedRuns } from '../../control/ended-runs.js';
import { isPolled, workersDifferences } from '../../control/pollers.js';
import { unsetVariables } from '../../control/schedule-faults.js';
import { configOf, modelOf, timing, type Overlap, type Schedule } from '../../control/schedule.js';
import { Schedules } from '../../control/schedules.js';
import { lastRunOf, type RunSummary } from '../../control/status.js';
import { withoutWorker } from '../hosting.js';
import { formatFacts, formatOutcome, formatZoned, withWarnings } from '../output/format.js';
import { print, printJson, say, warn } from '../output/print.js';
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
  return withoutWorker(flags, (control) => work(new Schedules(control), control));
}

const subject = (schedule: Schedule): string => `${schedule.task} ${modelOf(schedule)}`;
const local = (time: string, { timeZone }: Schedule): string => formatZoned(time, timeZone);

async function warnIfUnattended(control: Control, { input }: Schedule): Promise<void> {
  if (control.host.isDevServing || (await isPolled(control, taskQueueOf(input.recipe)))) return;
  control.emit({ type: 'schedule-unserved', isEmbedded: control.host.isEmbedded });
}

/** With its last result, and without secrets that were written out. */
async function shown(control: Control, schedule: Schedule): Promise<Schedule & { last?: RunSummary }> {
  const input = { ...schedule.input };
  for (const layer of ['config', 'overrides', 'inherited'] as const)
    input[layer] &&= Object.fromEntries(
      Object.entries(input[layer]).map(([key, value]) => [key, isNamedSecret(key, value) ? '[secret]' : value]),
    );
  return { ...schedule, input, last: await lastRunOf(control.store(), schedule) };
}

function codeOf({ file, input }: Schedule): string {
  if (input.keptCode) return 'the code that the model keeps';
  if (file === builtFile('no-code.js')) return 'the built-in one';
  return file ?? `the worker's file for "${input.recipe}"`;
}

function jobFacts(schedule: Schedule): [string, string | undefined][] {
  const { task, input } = schedule;
  const config = masked(configOf(schedule));
  const take = (key = ''): string | undefined => {
    const value = config[key];
    delete config[key];
    return value ? asText(value) : undefined;
  };
  const facts: [string, string | undefined][] = [
    ['Recipe', codeOf(schedule)],
    ['Folder', input.directory],
    ['Data', take(inputKeyOf(task))],
    ['Scores', take(INPUT_KEYS.score)],
    ['Output', take(outputKeyOf(task))],
    ['Where', input.where],
    ['Model', input.model?.toString()],
    ['Webhook', take(WEBHOOK_KEY) ?? 'none: add one with --set webhook=env:NAME'],
  ];
  const pairs = Object.entries(config).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  return [
    ...facts,
    ['Config', [pairs.join('  '), input.inherited && "the live version's"].filter(Boolean).join(', over ')],
  ];
}

async function recentRun(control: Control, workflowId: string): Promise<string> {
  const result = (await new RunLog(control.store()).find(workflowId))?.result;
  if (result) return withWarnings(formatOutcome(result), result.warnings?.length);
  return isOpen(await (await control.runs()).describe(workflowId))
    ? 'waiting for a worker'
    : 'ended before a worker began it';
}

async function describe(control: Control, schedule: Schedule, { json }: Flags): Promise<void> {
  await closeEndedRuns(control);
  if (json) return printJson(await shown(control, schedule));
  const recent = await Promise.all(
    schedule.recent.map(async ({ workflowId }) => `${workflowId}  ${await recentRun(control, workflowId)}`),
  );
  const lines = (label: string, values: string[]): [string, string][] =>
    values.map((value, i) => [i ? '' : label, value]);
  const { id, paused, overlap, catchUpMs, missed, skipped } = schedule;
  print(
    formatFacts([
      ['Schedule', id + (paused ? ' (paused)' : '')],
      ['Runs', subject(schedule)],
      ...jobFacts(schedule),
      ['When', timing(schedule)],
      ['Overlap', overlap + (skipped ? `, which has dropped ${plural(skipped, 'tick')}` : '')],
      ['Catch-up', formatDuration(catchUpMs) + (missed ? `; too late or too full for ${plural(missed, 'tick')}` : '')],
      ...lines('Next', paused ? [] : schedule.next.map((time) => local(time, schedule))),
      ...lines('Recent', recent),
    ]),
  );
}

async function tellSaved(control: Control, schedule: Schedule, flags: Flags): Promise<void> {
  await describe(control, schedule, flags);
  for (const { text, remedy } of unsetVariables(schedule)) warn(`${text} ${remedy}`);
  const names = [...new Set(workersDifferences(control).flat())];
  if (names.length > 0)
    warn(`The schedule's runs take their worker's variables, which differ from this command's in ${listNames(names)}.`);
  await warnIfUnattended(control, schedule);
}

export function create(id: string, target: string, flags: CreateFlags): Promise<void> {
  const { task, cron, every: everyMs, timeZone, overlap, catchUp: catchUpMs, paused } = flags;
  checkTimeZone(timeZone);
  return withSchedules(flags, async (schedules, control) => {
    const input = { ...requestOf(target, flags), recipe: target };
    const schedule = await schedules.create(id, { task, input, cron, everyMs, timeZone, overlap, catchUpMs, paused });
    await tellSaved(control, schedule, flags);
  });
}

export function update(
  id: string,
  target: string | undefined,
  flags: Partial<CreateFlags> & { unset?: string[] },
): Promise<void> {
  const { task, cron, every: everyMs, timeZone, overlap, catchUp: catchUpMs, paused, unset } = flags;
  const { overrides, noCache, ...request } = requestOf(target, flags);
  const input = {
    ...request,
    overrides: Object.keys(overrides ?? {}).length > 0 ? overrides : undefined,
    noCache: noCache || undefined,
  };
  const changes = { task, cron, everyMs, timeZone, overlap, catchUpMs, paused, unset };
  if (Object.values({ ...input, ...changes }).every((value) => value === undefined))
    throw new UsageError('Say what to change, with any flag of "schedule create", such as --cron or --data.');
  return withSchedules(flags, async (schedules, control) =>
    tellSaved(control, await schedules.update(id, { ...changes, input }), flags),
  );
}

export function list(flags: Flags): Promise<void> {
  return withSchedules(flags, async (schedules, control) => {
    await closeEndedRuns(control);
    const all = await Promise.all((await schedules.list()).map((schedule) => shown(control, schedule)));
    if (flags.json) return printJson(all);
    if (all.length === 0) return say('No schedules yet.');
    const next = (each: Schedule): string => {
      if (each.paused) return 'paused';
      return each.next[0] ? local(each.next[0], each) : '';
    };
    print(
      formatTable([
        ['SCHEDULE', 'RUNS', 'WHEN', 'LAST', 'NEXT'],
        ...all.map((each) => [
          each.id,
          subject(each),
          timing(each),
          each.last ? withWarnings(each.last.outcome, each.last.warnings) : '',
          next(each),
        ]),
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
      const now = new Date();
      const isToday = wallClock(now, timeZone).split('T')[0] === flags.to;
      const to = isToday ? now : parseZonedTime(flags.to, timeZone, '23:59:59');
      return schedules.backfill(id, parseZonedTime(flags.from, timeZone), to);
    };
    const schedule = await (verb === 'backfill' ? backfill() : schedules[verb](id));
    const { workflowId } = (schedule ?? {}) as { workflowId?: string };
    const run = workflowId ? `: the run is ${workflowId}` : ': it runs when the open run has ended';
    if (flags.json) printJson(schedule ? await shown(control, schedule) : { id, deleted: true });
    else print(`${DONE[verb]} ${id}${verb === 'trigger' ? run : ''}`);
    if (schedule && verb !== 'pause') await warnIfUnattended(control, schedule);
  });
}

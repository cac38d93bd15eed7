import { dismissMatters } from '../../../src/alerts/matters.js';
import { formatTable } from '../../../src/base/table.js';
import { formatAge, formatTime, shorten } from '../../../src/base/text.js';
import type { ClusterOptions } from '../../../workers/engine.js';
import { gatherStatus, type Attention, type Status } from '../../control/status.js';
import { withoutWorker } from '../hosting.js';
import { formatMetrics, formatZoned, withWarnings } from '../output/format.js';
import { print, printJson } from '../output/print.js';
import { mainMetric } from '../../../src/contracts/events.js';

function modelRow({ name, version, createdAt, metrics = {} }: Status['models'][number]): string[] {
  const main = mainMetric(metrics);
  const live = version ? `version ${version}` : 'none';
  return [name, live, createdAt ? formatAge(createdAt) : '', formatMetrics(Object.fromEntries(main ? [main] : []))];
}

function scheduleRow({ id, task, name, paused, timeZone, next, last }: Status['schedules'][number]): string[] {
  const coming = next ? formatZoned(next, timeZone) : 'overdue';
  const result = last ? `${withWarnings(last.outcome, last.warnings)} (${formatAge(last.startedAt)} ago)` : 'none yet';
  return [id, `${task} ${name}`, result, paused ? 'paused' : coming];
}

function formatMatter({ event, text, remedy, name, schedule, at }: Attention): string {
  const where = [schedule ? `schedule ${schedule}` : name, at && formatTime(at)].filter(Boolean).join(', ');
  return `✗ ${event}${where && ` (${where})`}\n    ${shorten(text.split('\n')[0], 600)}\n    → ${remedy}`;
}

export async function status(flags: ClusterOptions & { json?: boolean; dismiss?: boolean }): Promise<number> {
  const found = await withoutWorker(flags, async (control) => {
    if (flags.dismiss) await dismissMatters(control.store());
    return gatherStatus(control);
  });
  const { models, schedules, runs, attention } = found;
  const table = (header: string[], rows: string[][]): string[] =>
    rows.length > 0 ? [formatTable([header, ...rows])] : [];
  const matters = attention.length === 1 ? '1 matter needs' : `${attention.length} matters need`;
  const parts = [
    ...table(['MODEL', 'LIVE', 'AGE', 'METRIC'], models.map(modelRow)),
    ...table(['SCHEDULE', 'RUNS', 'LAST', 'NEXT'], schedules.map(scheduleRow)),
    ...table(
      ['OPEN RUN', 'STATUS', 'STARTED'],
      runs.map(({ workflowId, outcome, startedAt }) => [workflowId, outcome, formatTime(startedAt)]),
    ),
    ...(attention.length > 0
      ? [attention.map(formatMatter).join('\n'), `${matters} a person.`]
      : ['✓ Nothing needs a person.']),
  ];
  if (flags.json) printJson(found);
  else print(parts.join('\n\n'));
  return found.status === 'ok' ? 0 : 1;
}

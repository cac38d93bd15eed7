import { wallClock } from '../../../../src/base/dates.js';
import { markup, type Content } from '../../../../src/html/markup.js';
import type { Control } from '../../../control/control.js';
import { timing } from '../../../control/schedule.js';
import { gatherStatus, type Status } from '../../../control/status.js';
import {
  actions,
  ago,
  badge,
  button,
  cards,
  link,
  modelLink,
  page,
  pathTo,
  quiet,
  runLink,
  wide,
  type Page,
  type Visit,
} from '../parts.js';

export function scheduleTable(control: Control, schedules: Status['schedules']): Content {
  const timings = new Map(control.scheduleNotes.list().map((schedule) => [schedule.id, timing(schedule)]));
  const rows = schedules.map(({ id, task, name, paused, timeZone, next, last }) => {
    const coming = next
      ? `${wallClock(new Date(next), timeZone).slice(0, 16).replace('T', ' ')} ${timeZone}`
      : 'overdue';
    const to = (verb: string): string => pathTo(['schedules', id, verb]);
    return [
      link(id, pathTo(['runs'], { schedule: id })),
      [task, ' ', modelLink(name)],
      markup`<code>${timings.get(id)}</code>`,
      last ? [badge(last.outcome), ' ', runLink(last.workflowId, ago(last.startedAt))] : quiet('none yet'),
      paused ? badge('paused') : coming,
      actions(button('Trigger', to('trigger')), paused ? button('Resume', to('resume')) : button('Pause', to('pause'))),
    ];
  });
  return cards(['Schedule', 'Runs', 'When', 'Last', 'Next', ''], rows);
}

export async function schedulesPage({ control, store }: Visit): Promise<Page> {
  const { schedules } = await gatherStatus(control, store);
  const none = markup`<p>There is no schedule yet. This one would retrain a model each night:</p>
<pre>braise schedule create nightly churn --cron "0 4 * * *" --data customers.csv</pre>`;
  return page('Schedules', {}, wide(markup`<section>${scheduleTable(control, schedules) || none}</section>`));
}

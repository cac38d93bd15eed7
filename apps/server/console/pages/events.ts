import { EventLog, type EventKey, type LoggedEvent } from '../../../../src/alerts/event-log.js';
import { compareText, shorten } from '../../../../src/base/text.js';
import { EVENTS } from '../../../../src/contracts/events.js';
import { markup, type Content, type Markup } from '../../../../src/html/markup.js';
import type { Store } from '../../../../src/store/store.js';
import type { Attention } from '../../../control/status.js';
import {
  ago,
  badge,
  filters,
  modelLink,
  page,
  paged,
  quiet,
  runLink,
  wide,
  withCommands,
  type Page,
  type Visit,
} from '../parts.js';

export async function newestEvents(store: Store): Promise<EventKey[]> {
  return (await new EventLog(store).keys()).sort((a, b) => compareText(b.stamp, a.stamp));
}

export function eventItem(item: Attention | LoggedEvent, more?: Content): Markup {
  const { event, text, name, schedule, workflowId, at } = item;
  const when = at ? ago(at) : 'now';
  return markup`<li><div class="line">${badge(event)}${name && markup`<b>${modelLink(name)}</b>`}${schedule && quiet(`schedule ${schedule}`)}<span>${when}${workflowId && [' · ', runLink(workflowId, 'see the run')]}</span></div>
<p>${withCommands(shorten(text.split('\n')[0], 600))}</p>${more}</li>`;
}

export async function eventList(store: Store, keys: EventKey[]): Promise<Content> {
  const events = await Promise.all(keys.map((key) => new EventLog(store).read(key)));
  return keys.length > 0 && markup`<ul class="items">${events.map((event) => event && eventItem(event))}</ul>`;
}

export async function eventsPage({ store, query }: Visit): Promise<Page> {
  const all = (await newestEvents(store)).filter(({ event }) => !query.event || event === query.event);
  const [keys, links] = paged(all, ['events'], query);
  const list = (await eventList(store, keys)) || quiet(query.event ? 'No event fits.' : 'Nothing has happened yet.');
  return page(
    'Events',
    { more: filters(query, { event: ['Event', EVENTS] }) },
    wide(markup`<section>${list}${links}</section>`),
  );
}

// What the console's pages are put together from.
import { formatAge, formatTime } from '../../../src/base/text.js';
import { mainMetric } from '../../../src/contracts/events.js';
import { figure, markup, type Content, type Markup } from '../../../src/html/markup.js';
import type { Store } from '../../../src/store/store.js';
import type { Control } from '../../control/control.js';

const PAGE_ROWS = 30;

export interface Visit {
  control: Control;
  store: Store;
  query: Record<string, string | undefined>;
}

export interface Page {
  title: string;
  body: Content;
}

const TONES: Record<string, string[]> = {
  good: ['completed', 'promoted', 'live'],
  bad: ['failed', 'degraded', 'blocked', 'missed'],
  second: ['waiting', 'warned', 'held', 'paused'],
  main: ['running', 'was live'],
};

/** A path whose every part is text, with the parameters that have a value. */
export function pathTo(parts: string[], query: Record<string, string | number | undefined> = {}): string {
  const given = Object.entries(query).flatMap(([key, value]) => (value ? [[key, String(value)]] : []));
  return `/${parts.map(encodeURIComponent).join('/')}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
}

export const link = (text: Content, path: string): Markup => markup`<a href="${path}">${text}</a>`;
export const button = (text: Content, path: string): Markup => markup`<a class="button" href="${path}">${text}</a>`;
export const runLink = (id: string, text: Content = id): Markup => link(text, pathTo(['runs', id]));
export const modelLink = (name: string): Markup => link(name, pathTo(['models', name]));
export const quiet = (text: Content): Markup => markup`<span class="quiet">${text}</span>`;
export const actions = (...buttons: Content[]): Markup => markup`<div class="actions">${buttons}</div>`;
export const wide = (...sections: Content[]): Markup => markup`<div class="wide">${sections}</div>`;

export function answerButtons(id: string): Content {
  return [button('Approve', pathTo(['runs', id, 'approve'])), button('Reject', pathTo(['runs', id, 'reject']))];
}

export function badge(word: string): Markup {
  const tone = Object.keys(TONES).find((name) => TONES[name].includes(word)) ?? 'idle';
  return markup`<span class="badge" style="--tone:var(--${tone})">${word}</span>`;
}

export function time(iso: string): Markup {
  return markup`<time datetime="${iso}">${formatTime(iso).slice(0, 16)} UTC</time>`;
}

export function ago(iso: string): Markup {
  const age = formatAge(iso);
  return markup`<time datetime="${iso}" title="${formatTime(iso)}">${age.startsWith('0 ') ? 'just now' : `${age} ago`}</time>`;
}

export function score(name: string, value: number | null | undefined): Markup {
  return markup`<span class="whole">${quiet(name)} ${figure(value)}</span>`;
}

export function mainScore(metrics: Parameters<typeof mainMetric>[0]): Content {
  const main = mainMetric(metrics);
  return main && score(...main);
}

/** Sets the commands that a message quotes as code. */
export function withCommands(text: string): Content {
  return text.split(/"(braise [^"]+)"/).map((part, i) => (i % 2 ? markup`<code>${part}</code>` : part));
}

/** A table that becomes a card for each row on a phone. Nothing where there are no rows. */
export function cards(header: string[], rows: Content[][]): Content {
  const cell = (content: Content, i: number): Markup =>
    markup`<td data-label="${header[i]}">${(content || content === 0) && markup`<div>${content}</div>`}</td>`;
  const head = header.map((label) => (label ? markup`<th scope="col">${label}</th>` : markup`<td></td>`));
  return (
    rows.length > 0 &&
    markup`<table class="cards"><thead><tr>${head}</tr></thead><tbody>${rows.map((row) => markup`<tr>${row.map(cell)}</tr>`)}</tbody></table>`
  );
}

export function page(
  title: string,
  heading: { tone?: string; text?: Content; more?: Content },
  ...sections: Content[]
): Page {
  const { tone, text, more } = heading;
  const style = tone ? `--tone:var(--${tone})` : '--tone:var(--text);border-left:1px solid var(--line)';
  const body = markup`<header style="${style}"><h1>${title}</h1>${text && markup`<p class="reason">${text}</p>`}${more}</header>
<main id="main">${sections}</main>`;
  return { title, body };
}

/** The items of the page that the parameter `key` asks for, and links to its neighbours. */
export function paged<T>(
  all: T[],
  path: string[],
  query: Visit['query'],
  key = 'page',
  size = PAGE_ROWS,
): [T[], Content] {
  const last = Math.max(1, Math.ceil(all.length / size));
  const at = Math.min(last, Math.max(1, Math.floor(Number(query[key])) || 1));
  const to = (text: string, number: number): Markup =>
    button(text, pathTo(path, { ...query, done: undefined, [key]: number }));
  const links =
    last > 1 &&
    actions(at > 1 && to('Newer', at - 1), at < last && to('Older', at + 1), quiet(`Page ${at} of ${last}`));
  return [all.slice((at - 1) * size, at * size), links];
}

/** A form that narrows a list. Each field has its choices. */
export function filters(
  query: Visit['query'],
  fields: Record<string, [label: string, choices: readonly string[]]>,
): Markup {
  const selects = Object.entries(fields).map(([key, [label, choices]]) => {
    const options = choices.map(
      (choice) => markup`<option value="${choice}"${choice === query[key] && markup` selected`}>${choice}</option>`,
    );
    return markup`<select name="${key}" aria-label="${label}"><option value="">Any ${label.toLowerCase()}</option>${options}</select>`;
  });
  return markup`<form class="actions">${selects}<button>Filter</button></form>`;
}

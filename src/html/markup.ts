import { html, raw } from 'hono/html';
import type { HtmlEscapedString } from 'hono/utils/html';
import { formatNumber } from '../base/text.js';

/** Markup that is safe as it is. Anything else that goes into `markup` is text. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | Content[];

/** Content in the form that Hono's `html` takes, which escapes all that is not marked as raw. */
function forHono(content: Content): unknown {
  if (content instanceof Markup) return raw(content.text);
  return Array.isArray(content) ? content.map(forHono) : content;
}

export function markup(strings: TemplateStringsArray, ...contents: Content[]): Markup {
  // `html` gives a promise only where a value is one.
  return new Markup((html(strings, ...contents.map(forHono)) as HtmlEscapedString).toString());
}

const isEmpty = (content: Content): boolean => markup`${content}`.text === '';

/** Null is a metric that is undefined for the data. A metric that was not measured leaves its cell empty. */
export function figure(value: number | null | undefined): string {
  if (value === undefined) return '';
  return value === null ? 'undefined' : formatNumber(value);
}

/** Nothing where there is no body. */
export function section(title: string, body: Content, note?: Content): Content {
  return (
    !isEmpty(body) && markup`<section><h2>${title}</h2>${note && markup`<p class="note">${note}</p>`}${body}</section>`
  );
}

/** Columns from `numbersFrom` on are set flush right. */
export function table(header: Content[], rows: Content[][], numbersFrom = Infinity): Content {
  const align = (i: number): Content => i >= numbersFrom && markup` class="number"`;
  const head = header.map((cell, i) => markup`<th${align(i)}>${cell}</th>`);
  const body = rows.map((row) => markup`<tr>${row.map((cell, i) => markup`<td${align(i)}>${cell}</td>`)}</tr>`);
  return (
    rows.length > 0 &&
    markup`<div class="scroll" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`
  );
}

export function definitions(pairs: [string, Content][]): Markup {
  return markup`<dl>${pairs.map(([term, value]) => !isEmpty(value) && markup`<dt>${term}</dt><dd>${value}</dd>`)}</dl>`;
}

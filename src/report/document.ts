import { Markup, markup, type Content } from '../html/markup.js';
import { STYLE } from './style.js';

export const CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** A page with no script, which loads nothing. `style` is added to the report's. */
export function renderDocument({ title, body }: { title: string; body: Content }, style = ''): string {
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${new Markup(CONTENT_POLICY)}">
<link rel="icon" href="data:,"><title>${title}</title><style>${new Markup(STYLE + style)}</style></head>
<body>${body}</body></html>
`.text;
}

// The console's routes. Whoever listens checks the Host, the Origin and the token.
import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { UsageError, messageOf } from '../../../src/base/errors.js';
import { redact } from '../../../src/base/secrets.js';
import { Registry } from '../../../src/registry/registry.js';
import { CONTENT_POLICY, renderDocument } from '../../../src/report/document.js';
import { markup } from '../../../src/html/markup.js';
import type { Control } from '../../control/control.js';
import { carriesToken } from '../guard.js';
import { ACTIONS, type Proposal } from './actions.js';
import { comparePage } from './pages/compare.js';
import { eventsPage } from './pages/events.js';
import { modelPage } from './pages/model.js';
import { runPage, runsPage } from './pages/runs.js';
import { schedulesPage } from './pages/schedules.js';
import { statusPage } from './pages/status.js';
import { actions, button, page, pathTo, withCommands, type Page, type Visit } from './parts.js';
import { passwordOf } from './password.js';
import { RememberingStore } from './remembering-store.js';
import { CONSOLE_STYLE } from './style.js';
import { Tickets } from './tickets.js';

const MAX_NOTE = 300;
const MENU = { '/': 'Status', '/runs': 'Runs', '/schedules': 'Schedules', '/events': 'Events' };

const PAGES: Record<string, (visit: Visit, subject: string) => Promise<Page>> = {
  '/': statusPage,
  '/models/:subject': modelPage,
  '/models/:subject/compare': comparePage,
  '/runs': runsPage,
  '/runs/:subject': runPage,
  '/schedules': schedulesPage,
  '/events': eventsPage,
};

const HEADERS = {
  // No other site may frame a confirmation, and so lay its own words over the button.
  'content-security-policy': `${CONTENT_POLICY}; form-action 'self'; frame-ancestors 'none'; base-uri 'none'`,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

function show(context: Context, { title, body }: Page, status: ContentfulStatusCode = 200, notice?: string): Response {
  const place = context.req.path
    .replace(/^\/models\/.*/, '/')
    .split('/', 2)
    .join('/');
  const menu = Object.entries(MENU).map(
    ([path, name]) => markup`<a href="${path}"${path === place && markup` aria-current="page"`}>${name}</a>`,
  );
  const whole = markup`<a class="skip" href="#main">Skip to the content</a><nav class="site" aria-label="Console"><b>Braise</b>${menu}</nav>
${notice && markup`<p class="notice" role="status">${withCommands(notice)}</p>`}${body}`;
  return context.html(renderDocument({ title: `${title} · Braise`, body: whole }, CONSOLE_STYLE), status, HEADERS);
}

function fault(title: string, text: string, back = '/'): Page {
  return page(title, { tone: 'bad', text: withCommands(redact(text)), more: actions(button('Go back', back)) });
}

const passwordAdvice = (file: string): string =>
  `Your browser asks for a password, with any user name. It is in the file ${file}`;

function confirmation(
  { question, consequence, verb, back, takesNote }: Proposal,
  ticket: string,
  passwordFile?: string,
): Page {
  const advice = passwordFile && markup`<p>${passwordAdvice(passwordFile)}</p>`;
  const note =
    takesNote &&
    markup`<p><label>Why, for the history (optional)<input type="text" name="note" maxlength="${MAX_NOTE}"></label></p>`;
  const buttons = actions(markup`<button class="primary">${verb}</button>`, button('Cancel', back));
  const more = markup`<form method="post"><input type="hidden" name="ticket" value="${ticket}">${note}${advice}${buttons}</form>`;
  return page(question, { tone: 'main', text: consequence, more });
}

export function createConsole(control: Control): { app: Hono; warmUp: () => Promise<void> } {
  const app = new Hono();
  const memory = new Map<string, unknown>();
  /** Only a confirmation page has a ticket, so another site cannot act, and a second click does not act twice. */
  const asked = new Tickets<string>();
  const notices = new Tickets<string>();
  const newStore = (): RememberingStore => new RememberingStore(control.store(), memory);
  const visitOf = ({ req }: Context): [Visit, string] => [
    { control, store: newStore(), query: req.query() },
    req.param('subject') ?? '',
  ];
  const termsOf = ({ req }: Context, { question, premise }: Proposal): string =>
    JSON.stringify([req.path, question, premise]);
  /** The password's file, unless the request has what it takes to act. */
  const lackedPassword = ({ req }: Context): string | undefined => {
    const password = passwordOf(control.home);
    return password && !carriesToken(req.header('authorization'), password.text) ? password.file : undefined;
  };

  for (const [path, render] of Object.entries(PAGES))
    app.get(path, async (context) =>
      show(context, await render(...visitOf(context)), 200, notices.redeem(context.req.query('done'))),
    );

  for (const [path, propose] of Object.entries(ACTIONS)) {
    app.get(path, async (context) => {
      const proposal = await propose(...visitOf(context));
      const ticket = asked.issue(termsOf(context, proposal));
      return show(context, confirmation(proposal, ticket, lackedPassword(context)));
    });
    app.post(path, bodyLimit({ maxSize: 10_000 }), async (context) => {
      const passwordFile = lackedPassword(context);
      if (passwordFile) {
        context.header('www-authenticate', 'Basic realm="Braise"');
        return show(context, fault('Nothing was done', passwordAdvice(passwordFile)), 401);
      }
      const { ticket, note } = await context.req.parseBody();
      const terms = asked.redeem(ticket);
      if (!terms)
        return show(
          context,
          fault('Nothing was done', 'This confirmation has been used, or is not from this console. Ask again.'),
          403,
        );
      const proposal = await propose(...visitOf(context));
      if (terms !== termsOf(context, proposal))
        return show(
          context,
          fault('Nothing was done', 'Things have changed since you were asked. Look again.', proposal.back),
          409,
        );
      const done = await proposal.perform((typeof note === 'string' && note.trim().slice(0, MAX_NOTE)) || undefined);
      return context.redirect(`${proposal.back}?done=${notices.issue(done)}`, 303);
    });
  }

  app.get('/models', (context) => context.redirect('/'));
  app.notFound((context) => show(context, fault('Not found', 'The console has no such page.'), 404));
  app.onError((error, context) => {
    if (error instanceof HTTPException) return error.getResponse();
    if (!(error instanceof UsageError)) return show(context, fault('Something went wrong', messageOf(error)), 500);
    return show(context, fault('That is not possible', error.message), context.req.method === 'POST' ? 409 : 404);
  });

  /** Fills the memory, so that a person's first page is as quick as the others. */
  async function warmUp(): Promise<void> {
    const names = await new Registry(newStore()).names().catch(() => []);
    for (const path of ['/runs', ...names.map((name) => pathTo(['models', name]))]) await app.request(path);
  }
  return { app, warmUp };
}

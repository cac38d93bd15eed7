import { UsageError } from '../../../../src/base/errors.js';
import { compareText, formatSeconds, plural } from '../../../../src/base/text.js';
import { outcomeOf } from '../../../../src/contracts/events.js';
import { RUN_KINDS } from '../../../../src/contracts/values.js';
import { RunLog, type RunRecord } from '../../../../src/registry/runs.js';
import { gatherFacts } from '../../../../src/report/facts.js';
import { markup, type Content } from '../../../../src/html/markup.js';
import { reportOf } from '../../../../src/report/page.js';
import { isServerRunning, readServerInfo } from '../../../../workers/server.js';
import type { Control } from '../../../control/control.js';
import { runUrl } from '../../../control/ui-link.js';
import {
  actions,
  answerButtons,
  badge,
  button,
  cards,
  filters,
  mainScore,
  modelLink,
  page,
  paged,
  pathTo,
  quiet,
  runLink,
  time,
  wide,
  type Page,
  type Visit,
} from '../parts.js';

function runRow({ name, startedAt, finishedAt, result }: RunRecord): Content[] {
  const { workflowId, warnings = [], model, output, metrics, monitoring } = result;
  return [
    runLink(workflowId),
    [
      badge(outcomeOf(result)),
      warnings.length > 0 && markup` <span class="quiet whole">${plural(warnings.length, 'warning')}</span>`,
    ],
    model ? markup`<span class="whole">${modelLink(name)} ${quiet(`v${model.version}`)}</span>` : name,
    mainScore(metrics ?? monitoring?.metrics) ?? (output && plural(output.rows, 'row')),
    time(startedAt),
    finishedAt &&
      markup`<span class="whole">${formatSeconds((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000)}</span>`,
  ];
}

export async function runsPage({ store, query }: Visit): Promise<Page> {
  const all = await new RunLog(store).list();
  const fields = {
    name: (run: RunRecord) => run.name,
    task: (run: RunRecord) => run.task,
    schedule: (run: RunRecord) => run.schedule,
    status: (run: RunRecord) => outcomeOf(run.result),
  };
  const choices = (key: keyof typeof fields): string[] =>
    [...new Set(all.map(fields[key]))].flatMap((value) => value ?? []).sort(compareText);
  const asked = Object.entries(fields).filter(([key]) => query[key]);
  const [runs, links] = paged(
    all.filter((run) => asked.every(([key, valueOf]) => valueOf(run) === query[key])),
    ['runs'],
    query,
  );
  const more = filters(query, {
    name: ['Model', choices('name')],
    task: ['Task', RUN_KINDS],
    schedule: ['Schedule', choices('schedule')],
    status: ['Status', choices('status')],
  });
  const list = cards(['Run', 'Status', 'Model', 'Result', 'Started', 'Took'], runs.map(runRow));
  return page(
    'Runs',
    { more },
    wide(markup`<section>${list || quiet(all.length > 0 ? 'No run fits.' : 'No runs yet.')}${links}</section>`),
  );
}

/** Nobody has told Braise where a cluster's UI is. */
function temporalLink({ home, host }: Control, workflowId: string): Content {
  const port = host.isEmbedded ? readServerInfo(home)?.uiPort : undefined;
  if (port === undefined) return undefined;
  const hint = !isServerRunning(home) && quiet(markup`That needs <code>braise dev</code>.`);
  return [button('Open in the Temporal UI', runUrl(`http://127.0.0.1:${port}`, workflowId)), hint];
}

export async function requireRun({ store }: Visit, id: string): Promise<RunRecord> {
  const record = await new RunLog(store).find(id);
  if (record) return record;
  throw new UsageError(`There is no run "${id}".`);
}

export async function runPage(visit: Visit, id: string): Promise<Page> {
  await requireRun(visit, id);
  const facts = await gatherFacts(visit.store, id);
  const { name, result } = facts.record;
  const links = actions(
    outcomeOf(result) === 'waiting' && answerButtons(id),
    facts.versions.length > 0 && button('See the model', pathTo(['models', name])),
    temporalLink(visit.control, id),
  );
  const { title, body } = reportOf(facts, links);
  return { title, body: markup`<div class="report">${body}</div>` };
}

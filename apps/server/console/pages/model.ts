import { AccuracyHistory, type DayScores } from '../../../../src/monitor/history.js';
import { UsageError } from '../../../../src/base/errors.js';
import { formatCount, plural } from '../../../../src/base/text.js';
import { outcomeOf } from '../../../../src/contracts/events.js';
import { DriftLog } from '../../../../src/monitor/drift-log.js';
import { CHAMPION, championMoves, type AliasEvent } from '../../../../src/registry/aliases.js';
import { infoOf } from '../../../../src/registry/model-info.js';
import type { ModelVersion } from '../../../../src/registry/model-version.js';
import { Registry } from '../../../../src/registry/registry.js';
import { RunLog } from '../../../../src/registry/runs.js';
import { markup, section, type Content } from '../../../../src/html/markup.js';
import { driftGrid, liveChart } from '../../../../src/report/live-charts.js';
import { worstSegments } from '../../../../src/report/monitoring.js';
import { acrossVersions } from '../../../../src/report/page.js';
import {
  actions,
  ago,
  answerButtons,
  badge,
  button,
  cards,
  mainScore,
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

const SHOWN_DAYS = 180;
const SHOWN_DRIFTS = 40;
const SHOWN_ROWS = 10;

interface Model {
  name: string;
  versions: ModelVersion[];
  history: AliasEvent[];
  live?: number;
  /** The runs that wait for approval. */
  asking: string[];
}

/** Until there is a champion, each version that faced no gate is live from when it is trained. */
function ungatedOf(versions: ModelVersion[], moves: AliasEvent[]): ModelVersion[] {
  return versions.filter(({ challenger, createdAt }) => !challenger && (moves.length === 0 || createdAt < moves[0].at));
}

function accuracy(name: string, days: DayScores[]): Content {
  const metric = days.at(-1)?.metric ?? '';
  const points = days.flatMap(({ day, versions }) =>
    versions.flatMap(({ version, rows, metrics: { [metric]: value }, promised }) =>
      typeof value === 'number' ? { day, version, rows, value, promised: promised[metric] } : [],
    ),
  );
  const how = markup`<p class="quiet">No outcomes yet. A forecast, or a model with <code>evaluation.idColumns</code>, logs its predictions. Once you know what happened:</p>
<pre>braise monitor ${name} --data outcomes.csv</pre>`;
  return section(
    'Test against live accuracy',
    liveChart(metric, points) ?? how,
    points.length > 0 && 'By the day of the prediction, with all outcomes so far.',
  );
}

function versionTable({ name, versions, history, live, asking }: Model, { query }: Visit): Content {
  const [shown, links] = paged(versions.toReversed(), ['models', name], query, 'versions', SHOWN_ROWS);
  const moves = championMoves(history);
  const wasLive = new Set([...ungatedOf(versions, moves), ...moves].map(({ version }) => version));
  const rows = shown.map((model) => {
    const { version, aliases, held, metrics, workflowId, trainingRows, createdAt } = infoOf(model, history, live);
    const isLive = version === live;
    const isWaiting = asking.includes(workflowId);
    const states = [
      isLive && 'live',
      isWaiting && 'waiting',
      !isLive && wasLive.has(version) && 'was live',
      held && 'held',
      ...aliases.filter((alias) => alias !== CHAMPION),
    ];
    const compare =
      live !== undefined && button('Compare', pathTo(['models', name, 'compare'], { a: live, b: version }));
    const promote = button('Promote', pathTo(['models', name, 'promote'], { version }));
    return [
      markup`<span class="whole">${runLink(workflowId, `Version ${version}`)}</span>`,
      states.some(Boolean) && states.map((state) => state && [badge(state), ' ']),
      mainScore(metrics),
      formatCount(trainingRows),
      time(createdAt),
      !isLive && actions(compare, isWaiting ? answerButtons(workflowId) : promote),
    ];
  });
  return section('Versions', [
    cards(['Version', 'Status', 'On its test rows', 'Training rows', 'Trained', ''], rows),
    links,
  ]);
}

function reigns({ name, versions, history }: Model, { query }: Visit): Content {
  const moves = championMoves(history);
  const ungated = ungatedOf(versions, moves).map(({ version, createdAt, workflowId }) => ({
    version,
    at: createdAt,
    workflowId,
    reason: 'It was the newest trained, and there was no champion.',
  }));
  const all = [...ungated, ...moves].map((reign, i, every) => ({ ...reign, until: every.at(i + 1)?.at }));
  const [shown, links] = paged(all.reverse(), ['models', name], query, 'reigns', SHOWN_ROWS);
  const rows = shown.map(({ version, at, until, reason, workflowId }) => [
    markup`<span class="whole">Version ${version}</span>`,
    time(at),
    until ? time(until) : badge('live'),
    markup`<span class="prose">${reason} ${workflowId ? runLink(workflowId, 'See the run') : quiet('(a person)')}</span>`,
  ]);
  return section(
    'Who was live when, and why',
    rows.length > 0 && [cards(['Version', 'From', 'Until', 'Why'], rows), links],
  );
}

export async function modelPage(visit: Visit, name: string): Promise<Page> {
  const { store } = visit;
  const registry = new Registry(store);
  const versions = await registry.versions(name);
  const history = await registry.history(name);
  if (versions.length === 0) await registry.require(name);
  const live = await registry.liveNumber(name, history);
  const asking = (await new RunLog(store).open()).flatMap(({ result }) =>
    outcomeOf(result) === 'waiting' ? result.workflowId : [],
  );
  const model = { name, versions, history, live, asking };
  const rollback = await registry.planRollback(name, CHAMPION, history).catch((error: unknown) => {
    if (!(error instanceof UsageError)) throw error;
  });
  const current = versions.findLast(({ version }) => version === live);
  const outcomes = new AccuracyHistory(store, name);
  const last = await outcomes.last();
  const drift = driftGrid(await new DriftLog(store, name).latest(SHOWN_DRIFTS));

  const isDegraded = last?.monitoring.degraded && last.monitoring.version === live;
  const text = current
    ? markup`Version ${live} of ${formatCount(versions.length)} is live. It was trained ${ago(current.createdAt)}, on ${plural(current.trainingRows, 'row')}.`
    : 'No version is live.';
  const more = [
    last &&
      markup`<p>${last.monitoring.reason} <span class="whole">${runLink(last.workflowId, 'See the run')}</span></p>`,
    actions(
      button('Its runs', pathTo(['runs'], { name })),
      versions.length > 1 && button('Compare versions', pathTo(['models', name, 'compare'])),
      rollback !== undefined && button('Roll back', pathTo(['models', name, 'rollback'])),
    ),
  ];
  return page(
    name,
    { tone: isDegraded ? 'bad' : undefined, text, more },
    accuracy(name, await outcomes.days(SHOWN_DAYS)),
    section(
      'Drift by column',
      drift ?? markup`<p class="quiet">No scored or served rows have been compared yet.</p>`,
      drift && 'Each scoring run and each day of serving, against what its version was trained on.',
    ),
    last && worstSegments(last.monitoring),
    acrossVersions({ ...model, model: current && { version: current } }),
    wide(versionTable(model, visit), reigns(model, visit)),
  );
}

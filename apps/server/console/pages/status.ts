import { AccuracyHistory } from '../../../../src/monitor/history.js';
import { plural } from '../../../../src/base/text.js';
import { markup, section, type Content } from '../../../../src/html/markup.js';
import type { Store } from '../../../../src/store/store.js';
import { gatherStatus, type Status } from '../../../control/status.js';
import {
  actions,
  ago,
  answerButtons,
  badge,
  button,
  cards,
  mainScore,
  modelLink,
  page,
  quiet,
  runLink,
  score,
  wide,
  withCommands,
  type Page,
  type Visit,
} from '../parts.js';
import { eventItem, eventList, newestEvents } from './events.js';
import { scheduleTable } from './schedules.js';

const RECENT_EVENTS = 5;

const FIRST_STEPS = [
  [
    'Train a model',
    'Any table will do. Name the column to predict, and the one that identifies a row.',
    'braise train --data customers.csv --label churned --name churn --set evaluation.idColumns=id',
  ],
  [
    'Score new rows',
    'Each prediction is logged, and the inputs are checked for drift.',
    'braise score churn --data new.csv --out scored.csv',
  ],
  [
    'See how it really does',
    'When the outcomes are known, hold the predictions to them.',
    'braise monitor churn --data outcomes.csv',
  ],
  [
    'Keep it fresh',
    'Retrain each night. A new version goes live only if it is better.',
    'braise schedule create nightly churn --cron "0 4 * * *" --data customers.csv\nbraise dev',
  ],
];

function welcome(): Page {
  const text = markup`There is no model here yet. If you have no table at hand, <code>braise init</code> writes a recipe and synthetic data to try.`;
  const steps = FIRST_STEPS.map(([title, note, command], i) =>
    section(`${i + 1}. ${title}`, markup`<pre>${command}</pre>`, note),
  );
  return page('Welcome to Braise', { tone: 'main', text }, wide(steps));
}

async function modelRow(
  store: Store,
  { name, version, createdAt, metrics }: Status['models'][number],
): Promise<Content[]> {
  const last = await new AccuracyHistory(store, name).last();
  const monitored = last?.monitoring.versions.find((each) => each.version === version);
  const metric = last?.monitoring.metric ?? '';
  return [
    modelLink(name),
    version ? `version ${version}` : quiet('none'),
    createdAt && ago(createdAt),
    monitored ? score(metric, monitored.promised[metric]) : mainScore(metrics),
    last && monitored
      ? [
          runLink(last.workflowId, score(metric, monitored.metrics[metric])),
          monitored.degraded && [' ', badge('degraded')],
        ]
      : quiet('no outcomes yet'),
  ];
}

function matters({ attention, runs }: Status): Content {
  const items = attention.map((matter) => {
    const asking = runs.find(({ workflowId, outcome }) => workflowId === matter.workflowId && outcome === 'waiting');
    return eventItem(
      matter,
      asking ? actions(answerButtons(asking.workflowId)) : markup`<p class="quiet">${withCommands(matter.remedy)}</p>`,
    );
  });
  return items.length > 0 && markup`<ul class="items">${items}</ul>`;
}

export async function statusPage({ control, store }: Visit): Promise<Page> {
  const status = await gatherStatus(control, store);
  const { models, schedules, runs, attention } = status;
  if (models.length + schedules.length + runs.length + attention.length === 0) return welcome();
  const count = attention.length;
  const title =
    count > 0 ? `${plural(count, 'matter')} ${count > 1 ? 'need' : 'needs'} a person` : 'Nothing needs a person';
  const text = `${plural(models.length, 'model')}, ${plural(schedules.length, 'schedule')}, ${plural(runs.length, 'open run')}.`;
  const openRuns = runs.map(({ workflowId, outcome, startedAt }) => [
    runLink(workflowId),
    badge(outcome),
    ago(startedAt),
  ]);
  const events = await eventList(store, (await newestEvents(store)).slice(0, RECENT_EVENTS));
  return page(
    title,
    { tone: count > 0 ? 'second' : 'good', text, more: matters(status) },
    wide(
      section(
        'Models',
        cards(
          ['Model', 'Live', 'Trained', 'On its test rows', 'In use'],
          await Promise.all(models.map((model) => modelRow(store, model))),
        ),
      ),
      section('Schedules', scheduleTable(control, schedules)),
      section('Open runs', cards(['Run', 'Status', 'Started'], openRuns)),
      section('Latest events', events && [events, actions(button('All events', '/events'))]),
    ),
  );
}

// The events of serving: that a day's rows have drifted, and that a later day's have not.
import { EventLog, Told, stampOf, type Series } from '../alerts/event-log.js';
import { Outbox } from '../alerts/outbox.js';
import { DAY_MS } from '../base/durations.js';
import { listNames, plural } from '../base/text.js';
import { noticeOf } from '../contracts/events.js';
import type { ConfigLayers } from '../contracts/values.js';
import { DriftLog, type Drift } from '../monitor/drift-log.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';

/** Fewer rows are as likely somebody's trial, with one row sent again and again. */
const FEWEST_ROWS = 100;
/** Enough to reach the last day of serving, past the scoring runs since. */
const RECENT_DRIFTS = 100;

/** Apart from the server's own events, or a day without drift would end its failure to open a version. */
const seriesFor = (name: string): Series => ({ name, task: 'served' });
const driftedIn = (shifts: Drift['inputs']): string[] =>
  shifts.filter(({ distance, limit }) => distance > limit).map(({ column }) => column);

const into = (day: string, ms: number): string => new Date(Date.parse(day) + ms).toISOString();

function topicsOf({ inputs, predictions }: Drift): string[] {
  return [
    ...driftedIn(inputs).map((column) => `data drift ${column.slice(0, 80)}`),
    ...driftedIn(predictions).map(() => 'predictions drift'),
  ];
}

function describe({ at, version, rows, inputs, predictions }: Drift): string {
  const columns = driftedIn(inputs);
  const parts = [columns.length > 0 && listNames(columns, 5), driftedIn(predictions).length > 0 && 'the predictions'];
  const where = `the first ${plural(rows, 'row')} that version ${version} served on ${at.slice(0, 10)}`;
  return `There is drift in ${parts.filter(Boolean).join(' and in ')}, in ${where}.`;
}

/** Logs one event for a day, version and set of columns, however many servers find it. The webhook hears of a column once while it lasts. */
export async function warnOfDrift(store: Store, { name, version, objects }: ModelVersion, drift: Drift): Promise<void> {
  const topics = topicsOf(drift);
  if (topics.length === 0 || drift.rows < FEWEST_ROWS) return;
  const series = seriesFor(name);
  const remedy = `See "${name}" in "braise console". Mend what its callers send, or retrain on recent rows.`;
  const event = { event: 'warned' as const, text: describe(drift), remedy, topics };
  // Of a day's events, the one that names the most sorts last, and so stands.
  const since = into(drift.at, topics.length);
  if (!(await new EventLog(store).add({ ...event, ...series }, since, `version ${version} ${topics.join()}`))) return;

  const told = new Told(store, series);
  const known = await told.topics();
  if (topics.every((topic) => known.includes(topic))) return;
  const layers = await store.getValue<ConfigLayers>(objects.settings);
  await new Outbox(store).add({ recipe: name, ...layers }, noticeOf(event, { name, task: 'score' }));
  await told.add(topics);
}

/** A day's first rows are too few to show drift, so it takes a whole day without any to end a warning. */
export async function settleDayBefore(store: Store, name: string, today: string): Promise<void> {
  const series = seriesFor(name);
  const log = new EventLog(store);
  const latest = await log.keys(series);
  if (latest.length === 0) return;
  const recent = await new DriftLog(store, name).latest(RECENT_DRIFTS);
  const served = recent.filter(({ workflowId, at }) => !workflowId && at < today);
  const day = served.at(-1)?.at;
  if (!day) return;
  const lasting = served.filter(({ at }) => at === day).flatMap(topicsOf);
  const dayEnd = into(day, DAY_MS - 1);
  if (latest[0].stamp > stampOf(dayEnd) || latest[0].event === 'completed') return;
  await new Told(store, series).keepOnly(lasting);
  if (lasting.length === 0)
    await log.add(
      { event: 'completed', text: `The rows served on ${day.slice(0, 10)} had no drift.`, ...series },
      dayEnd,
    );
}

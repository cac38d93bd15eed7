// What a person may need to know of a run. Logs, the webhook and `braise status` all show these events.
import type { Monitoring } from './monitoring.js';
import type { RunResult } from './runs.js';
import type { ConfigValue, RunKind } from './values.js';

/** Those that the webhook gets by default. */
export const ALERTS = ['failed', 'promoted', 'waiting', 'blocked', 'warned', 'degraded', 'missed'] as const;
export const EVENTS = [...ALERTS, 'held', 'unchanged', 'completed'] as const;

/** The kinds of event. */
export type EventKind = (typeof EVENTS)[number];

/** What the webhook is sent. */
export interface Notice {
  event: EventKind;
  /** One message for a chat channel. */
  text: string;
  remedy?: string;
  task: RunKind;
  name: string;
  schedule?: string;
  /** Absent for a tick that never ran. */
  run?: RunResult;
}

/** Something that a check found. Its `topic` stays the same from night to night, while its figures change. */
export interface Concern {
  topic: string;
  column?: string;
  message: string;
}

export interface RunEvent {
  event: EventKind;
  text: string;
  remedy?: string;
  /** An event that has these is sent only while one of them is news. */
  topics?: string[];
}

const SHOWN_CONCERNS = 5;

/** The keywords by which the Temporal UI can filter runs. */
export const SEARCH_KEYS = {
  model: { name: 'BraiseModel', type: 'KEYWORD' },
  task: { name: 'BraiseTask', type: 'KEYWORD' },
  verdict: { name: 'BraiseVerdict', type: 'KEYWORD' },
  metric: { name: 'BraiseMetric', type: 'KEYWORD' },
  warnings: { name: 'BraiseWarnings', type: 'INT' },
} as const;

/** The events that a value of `alerts.events` picks. */
export function chosenEvents(setting: ConfigValue | undefined): readonly EventKind[] {
  const words: string[] = JSON.stringify(setting ?? '').match(/\w+/g) ?? [];
  const chosen = EVENTS.filter((event) => words.includes(event) || words.includes('all'));
  // A misspelt value fails the run, which must still be told of.
  return chosen.length > 0 ? chosen : ALERTS;
}

/** The one metric to show where there is room for no more. */
export function mainMetric(metrics: RunResult['metrics'] = {}): [name: string, value: number] | undefined {
  const scores = Object.entries(metrics).filter((entry): entry is [string, number] => entry[1] !== null);
  const named = (pattern: RegExp): [string, number] | undefined => scores.find(([name]) => pattern.test(name));
  return named(/_DEVIANCE$/) ?? named(/^(RMSE|LOG_LOSS)$/) ?? scores.at(0);
}

function verdictOf({ promotion }: RunResult): EventKind | undefined {
  if (!promotion) return undefined;
  if (promotion.waiting) return 'waiting';
  if (promotion.skipped) return 'unchanged';
  if (promotion.blocked) return 'blocked';
  return promotion.promoted ? 'promoted' : 'held';
}

/** A run's status, or for a retraining or monitoring, what came of it. */
export function outcomeOf(result: RunResult): string {
  if (result.status === 'completed' && result.monitoring?.degraded) return 'degraded';
  const verdict = verdictOf(result);
  const isCurrent = result.status === (verdict === 'waiting' ? 'running' : 'completed');
  return verdict && isCurrent ? verdict : result.status;
}

function verdictEvent(name: string, id: string, result: RunResult): RunEvent | undefined {
  const event = verdictOf(result);
  const text = result.promotion?.reason ?? '';
  if (event === 'waiting') {
    const remedy = `Answer with "braise runs approve ${id}" or "braise runs reject ${id}".`;
    return result.status === 'running' ? { event, text, remedy } : undefined;
  }
  if (event !== 'blocked') return event && { event, text };
  const remedy = `Mend the cause and retrain, or make it live with "braise models promote ${name} ${result.model?.version}".`;
  return { event, text, remedy, topics: [`blocked ${text.replace(/[\d.,%]+/g, '')}`] };
}

function warnedEvent(id: string, concerns: Concern[]): RunEvent {
  const ignoring = concerns.some(({ column }) => column)
    ? ' If a column is right as it is, name it in checks.ignore.'
    : '';
  const more = concerns.length > SHOWN_CONCERNS ? ` And ${concerns.length - SHOWN_CONCERNS} more.` : '';
  return {
    event: 'warned',
    text:
      concerns
        .slice(0, SHOWN_CONCERNS)
        .map(({ message }) => message)
        .join(' ') + more,
    remedy: `See "braise runs report ${id}", and mend the cause.${ignoring}`,
    topics: concerns.map(({ topic }) => topic),
  };
}

function degradedEvent(name: string, { reason, triggered }: Monitoring): RunEvent {
  const remedy = triggered
    ? `The schedule "${triggered}" was triggered. See what came of it with "braise runs show ${triggered}".`
    : `Retrain with "braise retrain ${name} --data RECENT". If an earlier version did better, go back with "braise models rollback ${name}".`;
  return { event: 'degraded', text: reason, remedy };
}

/** A backtest is about the past, so nothing that it meets is news. */
export function raisesEvents(task: string): boolean {
  return task !== 'backtest';
}

/** The events of a run that has ended, or that waits for a person. */
export function eventsOf(name: string, result: RunResult, concerns: Concern[] = []): RunEvent[] {
  const { workflowId, status, error, model, output, monitoring } = result;
  const id = /^[\w.:-]+$/.test(workflowId) ? workflowId : 'ID';
  const verdict = verdictEvent(name, id, result);
  const events = verdict ? [verdict] : [];
  if (status !== 'running' && concerns.length > 0) events.push(warnedEvent(id, concerns));
  if (status === 'failed') {
    const scored = output ? ` The champion still scored ${output.rows} rows.` : '';
    const remedy = `Mend the cause and run it again. "braise runs show ${id}" has the details.`;
    events.push({ event: 'failed', text: `${error?.stage} failed: ${error?.message}${scored}`, remedy });
  }
  if (status !== 'completed' || verdict) return events;
  if (monitoring?.degraded) return [degradedEvent(name, monitoring), ...events];
  const done = output ? `Saved ${output.rows} rows.` : `Trained version ${model?.version}.`;
  events.push({ event: monitoring?.judged === false ? 'unchanged' : 'completed', text: monitoring?.reason ?? done });
  return events;
}

/** An event as the webhook gets it. */
export function noticeOf({ event, text, remedy }: RunEvent, about: Omit<Notice, 'event' | 'text'>): Notice {
  // The others say all in their own words.
  const advice = remedy && ['waiting', 'blocked', 'warned', 'degraded', 'missed'].includes(event) ? ` ${remedy}` : '';
  return { event, text: `${about.name}: ${text}${advice}`, remedy, ...about };
}

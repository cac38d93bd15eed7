// The commands about runs that read their records.
import { messageOf } from '../../../src/base/errors.js';
import { formatSeconds, formatTime } from '../../../src/base/text.js';
import { outcomeOf } from '../../../src/contracts/events.js';
import type { RunResult } from '../../../src/contracts/runs.js';
import { RunLog, type RunRecord } from '../../../src/registry/runs.js';
import type { Store } from '../../../src/store/store.js';
import type { ClusterOptions } from '../../../workers/engine.js';
import { findHome } from '../../../workers/find-home.js';
import { readServerInfo } from '../../../workers/server.js';
import { refreshRecords } from '../../control/ended-runs.js';
import { HeldJob } from '../../control/jobs.js';
import { runUrl } from '../../control/ui-link.js';
import { withoutWorker } from '../hosting.js';
import { formatBacktest } from '../output/backtest.js';
import { factsOf, formatFacts, formatOutcome, formatStage, withWarnings } from '../output/format.js';
import { BRAISE, print, printJson, printList, say, warn } from '../output/print.js';

const LISTED = 40;

interface Flags extends ClusterOptions {
  json?: boolean;
}

export interface ListFlags extends Flags {
  name?: string;
  task?: string;
  schedule?: string;
  status?: string;
  limit?: number;
}

/** Runs `work` on a store whose records agree with Temporal, as far as that can be asked. */
export function withRecords<T>(cluster: ClusterOptions, work: (store: Store) => Promise<T>): Promise<T> {
  return withoutWorker(cluster, async (control) => {
    await refreshRecords(control).catch((error: unknown) =>
      warn(`Runs that are shown as running may have ended. ${messageOf(error)}`),
    );
    return work(control.store());
  });
}

function runView({ result, task, recipe, name, schedule, startedAt, finishedAt }: RunRecord) {
  return { ...result, task, recipe, name, schedule, startedAt, finishedAt };
}

function statusOf(result: RunResult): string {
  const outcome = formatOutcome(result);
  return outcome === 'running' && HeldJob.isInterrupted(findHome(), result.workflowId) ? 'interrupted' : outcome;
}

function duration({ startedAt, finishedAt }: { startedAt: string; finishedAt?: string }): string {
  return finishedAt ? formatSeconds((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000) : '';
}

export async function listRuns(flags: ListFlags): Promise<void> {
  const { name, task, schedule, status, json, limit = json ? Infinity : LISTED } = flags;
  const fits = (wanted: string | undefined, ...values: unknown[]): boolean =>
    wanted === undefined || values.includes(wanted);
  const isWanted = (run: RunRecord): boolean =>
    fits(name, run.name) &&
    fits(task, run.task) &&
    fits(schedule, run.schedule) &&
    fits(status, run.result.status, outcomeOf(run.result), run.result.warnings?.length && 'warned');
  const picked = await withRecords(flags, (store) => new RunLog(store).newest(limit + 1, isWanted));
  const none = (name ?? task ?? schedule ?? status) ? 'No run fits.' : 'No runs yet.';
  printList(picked.slice(0, limit).map(runView), flags, none, ['RUN', 'STATUS', 'STARTED', 'TOOK', 'MODEL'], (run) => [
    run.workflowId,
    withWarnings(statusOf(run), run.warnings?.length),
    formatTime(run.startedAt),
    duration(run),
    run.model ? `${run.model.name} ${run.model.version}` : '',
  ]);
  if (picked.length > limit && !json) say('For older runs, give a higher --limit.');
}

export async function showRun(word: string | undefined, flags: Flags): Promise<void> {
  const home = findHome();
  const run = runView(await withRecords(flags, (store) => new RunLog(store).require(word)));
  const { workflowId } = run;
  if (flags.json) return printJson(run);
  const uiPort = readServerInfo(home)?.uiPort;
  const facts = formatFacts([
    ['Run', workflowId],
    ['Status', statusOf(run)],
    ['Schedule', run.schedule],
    ['Started', formatTime(run.startedAt)],
    ['Took', duration(run)],
    ...factsOf(run),
    [
      'Temporal UI',
      uiPort !== undefined && `${runUrl(`http://127.0.0.1:${uiPort}`, workflowId)}  (with "${BRAISE} dev")`,
    ],
  ]);
  // A failed retraining may have gone on to score, with stages of the same names.
  const failed = run.stages[run.output ? 'findIndex' : 'findLastIndex'](({ name }) => name === run.error?.stage);
  const stages = run.stages.map((stage, at) => formatStage(stage, at === failed ? '✗' : '✓'));
  const notes = [
    ...(run.warnings ?? []).map((warning) => `Warning: ${warning}`),
    run.error && `${run.error.stage} failed: ${run.error.message}`,
  ];
  print(
    [facts, run.backtest && formatBacktest(run.backtest), stages.join('\n'), notes.filter(Boolean).join('\n')]
      .filter(Boolean)
      .join('\n\n'),
  );
}

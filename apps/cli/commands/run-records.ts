// The commands about runs that read the store alone, and so need no server.
import { formatSeconds, formatTime } from '../../../src/base/text.js';
import type { RunResult } from '../../../src/contracts/runs.js';
import { RunLog, type RunRecord } from '../../../src/registry/runs.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { readServerInfo } from '../../../workers/server.js';
import { HeldJob } from '../../control/jobs.js';
import { factsOf, formatFacts, formatOutcome, formatStage } from '../output/format.js';
import { BRAISE, print, printJson, printList } from '../output/print.js';
import { runUrl } from '../output/result.js';

interface Flags {
  json?: boolean;
}

function runView({ result, task, recipe, name, startedAt, finishedAt }: RunRecord) {
  return { ...result, task, recipe, name, startedAt, finishedAt };
}

function statusOf(result: RunResult): string {
  const outcome = formatOutcome(result);
  return outcome === 'running' && HeldJob.isInterrupted(findHome(), result.workflowId) ? 'interrupted' : outcome;
}

function duration({ startedAt, finishedAt }: { startedAt: string; finishedAt?: string }): string {
  return finishedAt ? formatSeconds((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000) : '';
}

export async function listRuns(flags: Flags): Promise<void> {
  const runs = (await new RunLog(openStore(findHome())).list()).map(runView);
  printList(runs, flags, 'No runs yet.', ['RUN', 'STATUS', 'STARTED', 'TOOK', 'MODEL'], (run) => [
    run.workflowId,
    statusOf(run),
    formatTime(run.startedAt),
    duration(run),
    run.model ? `${run.model.name} ${run.model.version}` : '',
  ]);
}

export async function showRun(workflowId: string, flags: Flags): Promise<void> {
  const home = findHome();
  const run = runView(await new RunLog(openStore(home)).require(workflowId));
  if (flags.json) return printJson(run);
  const uiPort = readServerInfo(home)?.uiPort;
  const facts = formatFacts([
    ['Run', workflowId],
    ['Status', statusOf(run)],
    ['Started', formatTime(run.startedAt)],
    ['Took', duration(run)],
    ...factsOf(run),
    [
      'Temporal UI',
      uiPort !== undefined && `${runUrl(`http://127.0.0.1:${uiPort}`, workflowId)}  (with "${BRAISE} dev")`,
    ],
  ]);
  const stages = run.stages.map((stage) => formatStage(stage, stage.name === run.error?.stage ? '✗' : '✓'));
  const notes = [
    ...(run.warnings ?? []).map((warning) => `Warning: ${warning}`),
    run.error && `${run.error.stage} failed: ${run.error.message}`,
  ];
  print([facts, stages.join('\n'), notes.filter(Boolean).join('\n')].filter(Boolean).join('\n\n'));
}

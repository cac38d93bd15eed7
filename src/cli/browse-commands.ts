// The commands that read the store alone, and so need no server.
import type { Settings } from '../../activities/job.js';
import type { SavedModel } from '../../activities/stages/models.js';
import { readServerInfo } from '../../workers/server.js';
import type { RunResult } from '../../workflows/types.js';
import { Home } from '../base/home.js';
import { formatTable } from '../base/table.js';
import { formatCount, listNames, shorten } from '../base/text.js';
import { namesOf, type Field } from '../data/field.js';
import { Registry, type ModelVersion } from '../store/registry.js';
import { RunLog, type RunRecord } from '../store/runs.js';
import { Store } from '../store/store.js';
import { factsOf, formatFacts, formatMetrics, formatSeconds, formatStage, formatTime } from './format.js';
import { HeldJob } from './jobs.js';
import { BRAISE, print, printJson, say } from './output.js';
import { runUrl } from './report.js';

interface Flags {
  json?: boolean;
}

function printList<T>(items: T[], { json }: Flags, none: string, header: string[], row: (item: T) => string[]): void {
  if (json) printJson(items);
  else if (items.length === 0) say(none);
  else print(formatTable([header, ...items.map(row)]));
}

function runView({ result, task, recipe, name, startedAt, finishedAt }: RunRecord) {
  return { ...result, task, recipe, name, startedAt, finishedAt };
}

function statusOf({ status, workflowId }: RunResult): string {
  return status === 'running' && HeldJob.isInterrupted(new Home(), workflowId) ? 'interrupted' : status;
}

function duration({ startedAt, finishedAt }: { startedAt: string; finishedAt?: string }): string {
  return finishedAt ? formatSeconds((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000) : '';
}

export async function listRuns(flags: Flags): Promise<void> {
  const runs = (await new RunLog(Store.of(new Home())).list()).map(runView);
  printList(runs, flags, 'No runs yet.', ['RUN', 'STATUS', 'STARTED', 'TOOK', 'MODEL'], (run) => [
    run.workflowId,
    statusOf(run),
    formatTime(run.startedAt),
    duration(run),
    run.model ? `${run.model.name} ${run.model.version}` : '',
  ]);
}

export async function showRun(workflowId: string, flags: Flags): Promise<void> {
  const home = new Home();
  const run = runView(await new RunLog(Store.of(home)).require(workflowId));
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

function modelView({
  name,
  version,
  metrics,
  recipe,
  createdAt,
  workflowId,
  runId,
  trainingRows,
  objects,
}: ModelVersion) {
  return {
    name,
    version,
    aliases: [],
    metrics,
    recipe,
    createdAt,
    workflowId,
    runId,
    trainingRows,
    hash: objects.model,
  };
}

export async function listModels(name: string | undefined, flags: Flags): Promise<void> {
  const registry = new Registry(Store.of(new Home()));
  const versions = name
    ? await registry.versions(name)
    : await Promise.all((await registry.names()).map((each) => registry.resolve(each)));
  if (name && versions.length === 0 && !flags.json) await registry.resolve(name);
  printList(versions.map(modelView), flags, 'No models yet.', ['MODEL', 'VERSION', 'CREATED', 'METRICS'], (model) => [
    model.name,
    String(model.version),
    formatTime(model.createdAt),
    formatMetrics(model.metrics),
  ]);
}

export async function showModel(name: string, wanted: string | undefined, flags: Flags): Promise<void> {
  const store = Store.of(new Home());
  const version = await new Registry(store).resolve(name, wanted);
  const { objects } = version;
  const { config, overrides } = await store.getValue<Settings>(objects.settings);
  const columns = await store.getValue<Field[]>(objects.schema);
  const saved = await store.getValue<SavedModel>(objects.model);
  const stages = [...saved.features, ...(saved.pipeline ?? [{ uid: 'custom' }])].map(({ uid }) => uid);
  const model = {
    ...modelView(version),
    stages,
    columns,
    config: { ...config, ...overrides },
    code: objects.modelCode,
  };
  if (flags.json) return printJson(model);
  print(
    formatFacts([
      ['Model', `${name}, version ${model.version}`],
      ['Created', formatTime(model.createdAt)],
      ['Run', model.workflowId],
      ['Metrics', formatMetrics(model.metrics)],
      ['Trained on', `${formatCount(model.trainingRows)} rows`],
      ['Columns', listNames(namesOf(columns), 40)],
      ['Stages', stages.join(' → ')],
      [
        'Config',
        shorten(
          Object.entries(model.config)
            .map(([key, value]) => `${key}=${JSON.stringify(value)}`)
            .join('  '),
          1000,
        ),
      ],
      ['Code', model.code],
    ]),
  );
}

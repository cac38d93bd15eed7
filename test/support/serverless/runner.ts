import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { asyncLocalStorage } from '@temporalio/activity';
import { ActivityFailure } from '@temporalio/common';
import { createActivities } from '../../../activities/index.js';
import { Control } from '../../../apps/control/control.js';
import { orNoCode } from '../../../apps/control/no-code.js';
import { planRun } from '../../../apps/control/plan.js';
import { givenConfig } from '../../../apps/control/request.js';
import { Home } from '../../../src/base/home.js';
import { KeptValues } from '../../../src/registry/kept-values.js';
import { KnownRecipes } from '../../../src/registry/known-recipes.js';
import { Registry } from '../../../src/registry/registry.js';
import { RunLog } from '../../../src/registry/runs.js';
import * as workflows from '../../../workflows/index.js';
import { currentRun } from './workflow-api.js';

const WORKFLOWS = {
  train: workflows.trainWorkflow,
  retrain: workflows.retrainWorkflow,
  score: workflows.scoreWorkflow,
  features: workflows.featureWorkflow,
  monitor: workflows.monitorWorkflow,
  backtest: workflows.backtestWorkflow,
};

const asPayload = (value) => (value === undefined ? value : JSON.parse(JSON.stringify(value)));

/** Retries as the server would, but without its pauses. */
async function callActivity(activities, workflowExecution, name, input, beforeActivity) {
  let heartbeatDetails;
  await beforeActivity?.(name, input);
  for (let attempt = 1; ; attempt++) {
    const context = {
      info: { attempt, workflowExecution, heartbeatDetails, activityId: `${name}-1` },
      heartbeat: (details) => (heartbeatDetails = details),
      cancellationSignal: new AbortController().signal,
      metricMeter: { createCounter: () => ({ add: () => undefined }) },
    };
    try {
      return asPayload(await asyncLocalStorage.run(context, () => activities[name](asPayload(input))));
    } catch (error) {
      if (error.nonRetryable !== false) throw new ActivityFailure('Activity failed', name, name, undefined, '', error);
    }
  }
}

/**
 * Runs the real planning, workflows, activities and child processes on a folder's home, but with no Temporal server. It is
 * for what stages decide. Durability, resets, signals and schedules need the real one.
 */
export class Serverless {
  /** What control has emitted, and what stages have printed. */
  events = [];
  printed = '';

  constructor(folder) {
    this.folder = folder;
    const connecting = { connector: () => Promise.reject(new Error('This needs the real server.')) };
    this.control = new Control(new Home(join(folder, '.braise')), {}, connecting, (event) => this.events.push(event));
    this.store = this.control.store();
    this.registry = new Registry(this.store);
  }

  /** Takes what the client's `start` does, and gives the result, of a failed run too. `schedule` makes it a tick. */
  async run(kind, asked, { beforeActivity, schedule } = {}) {
    const { control } = this;
    const located = { directory: this.folder, ...asked };
    const given = await givenConfig(kind, located);
    const plan = await planRun(control, { kind, request: orNoCode(kind, located, given.layers), given });
    const runId = randomUUID();
    const workflowId = `${plan.input.name ?? plan.input.recipe}-${kind}-${runId}`;
    await new KnownRecipes(control.home).remember(plan.input, plan.file);
    await new RunLog(this.store).claim(workflowId, [plan.pinned.code]);
    const activities = createActivities({
      store: this.store,
      runner: control.host.pool,
      secrets: plan.secrets,
      recipeFile: () => plan.file,
      onOutput: (_, text) => (this.printed += text),
      isCurrent: async () => true,
    });
    const info = {
      workflowId,
      runId,
      originalExecutionRunId: runId,
      startTime: new Date(),
      typedSearchAttributes: { get: ({ name }) => (name === 'TemporalScheduledById' ? schedule : undefined) },
      memo: { pinned: plan.pinned },
    };
    const execute = (workflow, input, about) => {
      const call = (name, given) => callActivity(activities, about, name, given, beforeActivity);
      const child = (type, { workflowId: childId, args }) => {
        const id = randomUUID();
        const ids = { workflowId: childId, runId: id, originalExecutionRunId: id };
        return execute(workflows[type], args[0], { ...about, ...ids, parent: about });
      };
      return currentRun.run({ info: about, call, child }, () => workflow(asPayload(input)));
    };
    const asShown = (result) => new KeptValues(this.store, workflowId).reveal(asPayload(result));
    try {
      return await asShown(await execute(WORKFLOWS[kind], { ...plan.input, ...plan.layers }, info));
    } catch (error) {
      if (error.type !== 'RunFailed') throw error;
      return asShown(error.details[0]);
    }
  }

  /** For a run that must complete. */
  async ok(kind, request, options) {
    const result = await this.run(kind, request, options);
    if (result.status !== 'completed') throw new Error(`${result.error.stage} failed: ${result.error.message}`);
    return result;
  }

  close() {
    return this.control.host.close();
  }
}

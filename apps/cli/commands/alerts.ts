import { postNotice } from '../../../src/alerts/webhook.js';
import { UsageError } from '../../../src/base/errors.js';
import { randomToken } from '../../../src/base/hash.js';
import { WEBHOOK_KEY, variableOf } from '../../../src/config/keys.js';
import type { ConfigValue } from '../../../src/contracts/values.js';
import type { ClusterOptions } from '../../../workers/engine.js';
import { configOf, modelOf } from '../../control/schedule.js';
import { withoutWorker } from '../hosting.js';
import { print, printJson } from '../output/print.js';

export interface AlertFlags extends ClusterOptions {
  webhook?: string;
  json?: boolean;
}

interface Target {
  webhook: ConfigValue;
  name: string;
  schedule?: string;
}

/** The named schedule's webhook, or else each one that a schedule has. */
function scheduledTargets(id: string | undefined, flags: AlertFlags): Promise<Target[]> {
  return withoutWorker(flags, async (control) => {
    const { Schedules } = await import('../../control/schedules.js');
    const schedules = new Schedules(control);
    const all = id === undefined ? await schedules.list() : [await schedules.describe(id)];
    const targets = all.map((each) => ({
      webhook: configOf(each)[WEBHOOK_KEY],
      name: modelOf(each),
      schedule: each.id,
    }));
    return targets.filter(
      ({ webhook }, at) => webhook && targets.findIndex((other) => other.webhook === webhook) === at,
    );
  });
}

export async function test(id: string | undefined, flags: AlertFlags): Promise<void> {
  const targets: Target[] = flags.webhook
    ? [{ webhook: flags.webhook, name: 'braise' }]
    : await scheduledTargets(id, flags);
  if (targets.length === 0) {
    const cause = id === undefined ? 'No schedule has a webhook' : `The schedule "${id}" has no webhook`;
    throw new UsageError(
      `${cause}. Add one with "braise schedule update ${id ?? 'ID'} --set webhook=env:NAME", or give --webhook.`,
    );
  }
  const sent: { host: string; schedule?: string }[] = [];
  for (const { webhook, name, schedule } of targets) {
    const variable = variableOf(webhook);
    if (variable !== undefined && process.env[variable] === undefined)
      throw new UsageError(
        `The test is sent from this shell, where ${variable} is not set. Set it here as it is for the worker.`,
      );
    const text = `${name}: This is a test of Braise's alerts. Nothing is wrong.`;
    const host = await postNotice(webhook, { event: 'test', text, task: 'retrain', name, schedule }, randomToken());
    sent.push({ host, schedule });
    if (!flags.json) print(`Sent a test to ${host}${schedule ? `, the webhook of ${schedule}` : ''}`);
  }
  if (flags.json) printJson({ status: 'completed', sent });
}

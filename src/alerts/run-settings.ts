// A run's webhook, for those who tell of the run from outside. Its input does not show one that the recipe sets.
import * as z from 'zod';
import { ALERTS_KEY, WEBHOOK_KEY } from '../config/keys.js';
import type { ConfigValues } from '../contracts/values.js';
import { workFolder } from '../registry/runs.js';
import type { Store } from '../store/store.js';

const alertSettings = z.object({ config: z.custom<ConfigValues>() });

const keyOf = (workflowId: string): string => `${workFolder(workflowId)}/alerts.json`;

export async function noteAlertSettings(store: Store, workflowId: string, values: ConfigValues): Promise<void> {
  const config = { [WEBHOOK_KEY]: values[WEBHOOK_KEY], [ALERTS_KEY]: values[ALERTS_KEY] };
  if (config[WEBHOOK_KEY]) await store.writeDocument(keyOf(workflowId), { config }, 'hint');
}

/** Undefined for a run that has no webhook, or has not settled its config yet. */
export function readAlertSettings(store: Store, workflowId: string): Promise<{ config: ConfigValues } | undefined> {
  return store.readHint(keyOf(workflowId), alertSettings);
}

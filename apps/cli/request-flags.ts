// The flags that say what a run should do, as the request that control takes.
import { UsageError } from '../../src/base/errors.js';
import { ENTITY_KEY } from '../../src/config/event-settings.js';
import { WITH_PREFIX } from '../../src/config/keys.js';
import { absoluteDataset, type RunRequest } from '../control/request.js';

/** The flags that stand for a setting. */
const SETTING_FLAGS = {
  effort: 'automl.effort',
  budget: 'automl.budget',
  horizon: 'forecast.horizon',
  time: 'forecast.timeColumn',
  series: 'forecast.seriesColumns',
  known: 'forecast.knownColumns',
  holidays: 'forecast.holidays',
  totals: 'forecast.totals',
  entity: ENTITY_KEY,
  asOf: 'score.asOf',
  threshold: 'automl.threshold',
  explain: 'score.explain',
  interval: 'score.interval',
  keep: 'score.keep',
  top: 'score.top',
  by: 'monitor.segmentColumn',
};
/** A model of events has its own keys for these. */
const EVENT_FLAGS = { horizon: 'events.horizon', time: 'events.timeColumn' };
type SettingFlag = keyof typeof SETTING_FLAGS;

export interface RequestFlags
  extends
    Pick<
      RunRequest,
      'data' | 'out' | 'label' | 'scoreData' | 'name' | 'model' | 'partitionRows' | 'where' | 'currentCode'
    >,
    Partial<Record<SettingFlag, string | boolean>> {
  config?: string;
  set?: string[];
  with?: string[];
  cache?: boolean;
}

export function parseAssignment(assignment: string): [string, string] {
  const at = assignment.indexOf('=');
  if (at < 1) throw new UsageError('--set needs KEY=VALUE, as in --set max_depth=5.');
  return [assignment.slice(0, at).trim(), assignment.slice(at + 1)];
}

function overridesOf(flags: RequestFlags): Record<string, string> {
  const overrides = Object.fromEntries((flags.set ?? []).map(parseAssignment));
  // A retraining by name need not repeat --entity. Only the horizon of events has a unit.
  const isOfEvents = flags.entity !== undefined || /^\d+ *[a-z]/i.test(String(flags.horizon));
  const keys = { ...SETTING_FLAGS, ...(isOfEvents && EVENT_FLAGS) };
  for (const flag of Object.keys(keys) as SettingFlag[])
    if (flags[flag] !== undefined) overrides[keys[flag]] = String(flags[flag]);
  for (const table of flags.with ?? []) {
    const [, name, datasetId] = /^(\w[\w -]*)=(.*)$/s.exec(table) ?? [];
    if (!name) throw new UsageError('--with needs NAME=ID, as in --with customers=customers.csv.');
    overrides[WITH_PREFIX + name] = absoluteDataset(datasetId);
  }
  return overrides;
}

export function requestOf(recipe: string | undefined, flags: RequestFlags): RunRequest {
  const { data, out, label, scoreData, name, model, partitionRows, where, currentCode } = flags;
  const overrides = overridesOf(flags);
  const config = { configFile: flags.config, overrides, data, out, label, scoreData };
  return { recipe, name, model, partitionRows, where, currentCode, noCache: flags.cache === false, ...config };
}

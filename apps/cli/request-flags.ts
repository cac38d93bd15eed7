// The flags that say what a run should do, as the request that control takes.
import { UsageError } from '../../src/base/errors.js';
import type { RunRequest } from '../control/request.js';

export interface RequestFlags extends Pick<
  RunRequest,
  'data' | 'out' | 'label' | 'scoreData' | 'name' | 'model' | 'partitionRows' | 'where' | 'currentCode'
> {
  config?: string;
  set?: string[];
  effort?: string;
  budget?: string;
  cache?: boolean;
  by?: string;
}

export function parseAssignment(assignment: string): [string, string] {
  const at = assignment.indexOf('=');
  if (at < 1) throw new UsageError('--set needs KEY=VALUE, as in --set max_depth=5.');
  return [assignment.slice(0, at).trim(), assignment.slice(at + 1)];
}

/** `--set`, and the flags that stand for a setting. */
function overridesOf({ set = [], effort, budget, by }: RequestFlags): Record<string, string> {
  return {
    ...Object.fromEntries(set.map(parseAssignment)),
    ...(effort && { 'automl.effort': effort }),
    ...(budget && { 'automl.budget': budget }),
    ...(by !== undefined && { 'monitor.segmentColumn': by }),
  };
}

export function requestOf(recipe: string | undefined, flags: RequestFlags): RunRequest {
  const { data, out, label, scoreData, name, model, partitionRows, where, currentCode } = flags;
  const overrides = overridesOf(flags);
  const config = { configFile: flags.config, overrides, data, out, label, scoreData };
  return { recipe, name, model, partitionRows, where, currentCode, noCache: flags.cache === false, ...config };
}

import { BraiseError } from '../base/errors.js';
import { AS_OF, ENTITY_KEY, longestOf } from './event-settings.js';
import { LABEL_KEY, TIME_KEY } from './keys.js';
import type { ConfigProperties } from './properties.js';
import { setting } from './settings.js';

const COLUMN_KEYS = {
  stratified: 'evaluation.stratifyColumn',
  time: TIME_KEY,
  group: 'evaluation.groupColumn',
} as const;
const WAYS = Object.keys(COLUMN_KEYS) as (keyof typeof COLUMN_KEYS)[];

/**
 * Which rows are independent of which. The split, tuning, early stopping, out-of-fold encoders and the gate's bootstrap
 * all draw from it.
 */
export interface ResamplingPlan {
  by: 'random' | 'stratified' | 'time' | 'group';
  /** The class, the time or the group. Empty at random. */
  column: string;
  seed: number;
  /** Rows with the same values in these are one row, and stay together. */
  idColumns?: string[];
  /** By time, it names the series. */
  groupColumn?: string;
  /** By time, how far a label looks ahead, in milliseconds. */
  gap?: number;
  /** The rows are the cases of a log, and this column says whose. Its rows overlap in what they know and in their labels. */
  entityColumn?: string;
}

function planForCases(config: ConfigProperties, entityColumn: string): ResamplingPlan {
  const horizon = setting(config, 'events.horizon');
  return {
    by: 'time',
    column: AS_OF,
    seed: setting(config, 'evaluation.seed'),
    idColumns: [entityColumn, AS_OF],
    gap: horizon && longestOf(horizon),
    entityColumn,
  };
}

/** Naming a way's column is enough to choose that way. */
export function resamplingPlan(config: ConfigProperties): ResamplingPlan {
  const entityColumn = setting(config, ENTITY_KEY);
  if (entityColumn) return planForCases(config, entityColumn);
  const implied = WAYS.filter((way) => setting(config, COLUMN_KEYS[way]));
  const named = setting(config, 'evaluation.split');
  if (!named && implied.length > 1) {
    throw new BraiseError(
      `The config names columns for a ${implied.join(' and a ')} split. Choose one with "evaluation.split".`,
    );
  }
  const by = named ?? implied.at(0) ?? 'random';
  const fallback = by === 'stratified' ? config.get(LABEL_KEY) : undefined;
  return {
    by,
    column: by === 'random' ? '' : config.string(COLUMN_KEYS[by], fallback),
    seed: setting(config, 'evaluation.seed'),
    idColumns: setting(config, 'evaluation.idColumns'),
    groupColumn: setting(config, 'evaluation.groupColumn'),
    gap: setting(config, 'evaluation.gap'),
  };
}

/** Undefined where the config gives none. A recipe with a split of its own may give these keys a meaning of its own. */
export function planOrNone(config: ConfigProperties): ResamplingPlan | undefined {
  try {
    return resamplingPlan(config);
  } catch (error) {
    if (error instanceof BraiseError) return undefined;
    throw error;
  }
}

/** The columns that name a row, its group or its time. A growing table has new values in them. */
export function namingColumns(plan: ResamplingPlan | undefined): string[] {
  return [plan?.groupColumn ?? [], plan?.idColumns ?? [], plan?.by === 'time' ? plan.column : []].flat();
}

import { formatNumber, formatPercent, plural } from '../base/text.js';
import type { HoldCause } from '../contracts/values.js';
import { Evidence } from '../registry/evidence.js';
import type { Store } from '../store/store.js';
import type { Gain } from '../evaluation/bootstrap.js';

/** However lenient the margin against the champion, a model must beat the baseline by this much. */
const BASELINE_MARGIN = 0.01;

/** One recipe that is worse by more than this fraction, on more rows, has learned from a fault in them. */
const BEYOND_LUCK = 0.5;

export interface Policy {
  /** Absent where it is to depend on which model is the fresher. */
  policy?: 'better' | 'unless-worse';
  margin: number;
}

/** The challenger against one rival, on the same rows. */
export interface Contest {
  metric: string;
  rows: number;
  challenger: number;
  rival: number;
  gain: Gain;
}

export interface Verdict {
  passed: boolean;
  /** A clause about the challenger, as in "Version 3 is held: …". */
  because: string;
  /** For a hold. */
  cause?: HoldCause;
}

type Scalars = Record<string, number | null>;

/** A verdict with all that led to it. */
export interface Comparison extends Verdict {
  metric?: string;
  /** The version that was live. */
  rival?: number;
  baseline?: Contest;
  champion?: Contest;
  /** Both models' metrics on the rows that they shared, and how many test rows were left out of those. */
  metrics?: { challenger: Scalars; champion: Scalars; baseline?: Scalars };
  leftOut?: number;
}

const ROUNDING_ERROR = 1e-12;

function standing({ metric, rows, challenger, rival, gain }: Contest, who: string): string {
  const size = Number.isFinite(gain.value) ? `${formatPercent(Math.abs(gain.value))} ` : '';
  const direction = gain.value > 0 ? 'better' : 'worse';
  const relation = Math.abs(gain.value) < ROUNDING_ERROR ? 'the same as' : `${size}${direction} than`;
  return `its ${metric} of ${formatNumber(challenger)} is ${relation} ${who}'s ${formatNumber(rival)} on ${plural(rows, 'test row')}`;
}

function noise({ low, high }: Gain): string {
  const range = Number.isFinite(low + high) ? ` (95% interval ${formatPercent(low)} to ${formatPercent(high)})` : '';
  return `, which may be noise${range}`;
}

function isBetter(contest: Contest, who: string, margin: number): Verdict {
  const { gain } = contest;
  const because = standing(contest, who);
  if (gain.value <= 0) return { passed: false, because };
  if (gain.value < margin)
    return { passed: false, because: `${because}, short of the ${formatPercent(margin)} margin` };
  if (!(gain.low > 0)) return { passed: false, because: because + noise(gain) };
  return { passed: true, because };
}

export function judgeAgainstBaseline(contest: Contest): Verdict {
  return isBetter(contest, 'the naive baseline', BASELINE_MARGIN);
}

/** Why a challenger deserves more or less of the benefit of the doubt. */
export interface Claim {
  /** It has learned from rows that are newer than the champion's. */
  isFresher: boolean;
  /**
   * It is also the champion's own recipe on the champion's unchanged rows, is tested by time, and has learned its test
   * rows. A small loss is then the luck of a fit.
   */
  isContinuation: boolean;
  /** How many challengers with its code and config have lost to this champion. */
  losses: number;
}

/**
 * A challenger that is only as good passes one time in 40, and a schedule tries every night. Dividing that chance by the
 * square of the attempt's number keeps it under one in 24 over all attempts.
 */
function widened(contest: Contest, attempt: number): Contest {
  const { value, low, high } = contest.gain;
  const factor = Math.sqrt(1 + (4 * Math.log(attempt)) / 1.96 ** 2);
  return { ...contest, gain: { value, low: value - factor * (value - low), high: value + factor * (high - value) } };
}

/**
 * No test row can show what the newest rows have taught a challenger, and in a moving world that is what counts next. So a
 * fresher one goes live unless the test speaks against it. Any other has to be better.
 */
export function judgeAgainstChampion(contest: Contest, champion: number, settings: Policy, claim: Claim): Verdict {
  const who = `version ${champion}`;
  const { margin, policy = claim.isFresher ? 'unless-worse' : 'better' } = settings;
  if (policy === 'better') return isBetter(widened(contest, claim.losses + 1), who, margin);

  const { value, high } = contest.gain;
  const because = standing(contest, who);
  const isNoWorse = value >= -margin && high >= 0;
  const excuse = `, which is within noise and the ${formatPercent(margin)} margin`;
  const goesOn = claim.isContinuation && !settings.policy && (value >= -BEYOND_LUCK || high >= 0);
  if (!isNoWorse && !goesOn) return { passed: false, because };
  if (!claim.isFresher) return { passed: true, because: because + (value < 0 ? excuse : '') };
  const { metric, rival, rows } = contest;
  const tie = `without those it ties with ${who}, whose ${metric} is ${formatNumber(rival)} on ${plural(rows, 'test row')}`;
  const loss = isNoWorse ? excuse : ' before it learned from those too';
  return {
    passed: true,
    because: `it has learned from newer rows, and ${value === 0 ? tie : because}${value < 0 ? loss : ''}`,
  };
}

/** What a run's gate compared. */
export function gateEvidence(store: Store, workflowId: string): Evidence<{ comparison: Comparison }> {
  return new Evidence(store, workflowId);
}

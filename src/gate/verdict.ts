import { formatNumber, formatPercent, plural } from '../base/text.js';
import type { HoldCause } from '../contracts/values.js';
import { Evidence } from '../registry/evidence.js';
import type { Store } from '../store/store.js';
import type { Gain } from '../evaluation/bootstrap.js';

/** However lenient the margin against the champion, a model must beat the naive baseline by this much. */
const BASELINE_MARGIN = 0.01;

export interface Policy {
  policy: 'better' | 'unless-worse';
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

function standing({ metric, rows, challenger, rival, gain }: Contest, who: string, noun = 'test row'): string {
  const size = Number.isFinite(gain.value) ? `${formatPercent(Math.abs(gain.value))} ` : '';
  const direction = gain.value > 0 ? 'better' : 'worse';
  const relation = gain.value === 0 ? 'the same as' : `${size}${direction} than`;
  return `its ${metric} of ${formatNumber(challenger)} is ${relation} ${who}'s ${formatNumber(rival)} on ${plural(rows, noun)}`;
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

function judgeOnAllRows(contest: Contest, champion: number, { policy, margin }: Policy): Verdict {
  const who = `version ${champion}`;
  if (policy === 'better') return isBetter(contest, who, margin);
  const { value, high } = contest.gain;
  const passed = value >= -margin && high >= 0;
  const excuse = passed && value < 0 ? `, which is within noise and the ${formatPercent(margin)} margin` : '';
  return { passed, because: standing(contest, who) + excuse };
}

/** With fewer new rows, only a clear loss on them counts. */
const ENOUGH_NEW_ROWS = 100;
/** Further chances to pass need firmer evidence: these take the interval from 95% to 99% and to 99.5%. */
const STRICTER = { newRows: 2.576 / 1.96, latest: 2.807 / 1.96 };
/** A gain on the latest rows alone must be this large, and may cost at most this much on all rows. */
const LEAST_CHANGE = 0.05;

/**
 * Most of a growing table is history, but the model is for the rows to come. So the rows that are new since the champion
 * can stop a challenger that wins on history, and pass one that has learned a change. So can the `latest` of them, since
 * under an old champion most new rows are from before the change.
 */
export function judgeAgainstChampion(
  contest: Contest,
  champion: number,
  policy: Policy,
  newRows?: Contest,
  latest: Contest[] = [],
): Verdict {
  const who = `version ${champion}`;
  const onAll = judgeOnAllRows(contest, champion, policy);
  if (onAll.passed) {
    const { value = 0, high = 0 } = newRows?.gain ?? {};
    const isWorse = newRows && value < -policy.margin && (high < 0 || newRows.rows >= ENOUGH_NEW_ROWS);
    return isWorse ? { passed: false, because: standing(newRows, who, 'new test row') } : onAll;
  }
  const isClearlyBetter = ({ gain: { value, low } }: Contest, stricter: number): boolean =>
    value >= policy.margin && value - stricter * (value - low) > 0;
  if (newRows && isClearlyBetter(newRows, STRICTER.newRows) && contest.gain.high >= 0)
    return { passed: true, because: standing(newRows, who, 'new test row') };
  const won = latest.find((each) => each.gain.value >= LEAST_CHANGE && isClearlyBetter(each, STRICTER.latest));
  return won && contest.gain.high >= -LEAST_CHANGE
    ? { passed: true, because: standing(won, who, 'latest test row') }
    : onAll;
}

/** What a run's gate compared. */
export function gateEvidence(store: Store, workflowId: string): Evidence<{ comparison: Comparison }> {
  return new Evidence(store, workflowId);
}

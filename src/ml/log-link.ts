// The losses for counts and amounts. A model with one of them adds up its prediction's logarithm.
// They are one family, in which a label's variance grows as its mean to a power: 1 for Poisson, and 2 for gamma.
import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { columnName } from './inputs.js';

/** The power of the `tweedie` loss unless one is given, and that of the metric. */
export const TWEEDIE_POWER = 1.5;

export const LOG_LINK_LOSSES = ['poisson', 'tweedie', 'gamma'] as const;
export type LogLinkLoss = (typeof LOG_LINK_LOSSES)[number];

export const logLinkParams = {
  /** For the `tweedie` loss. Near 1 it is like `poisson`, and near 2 like `gamma`. */
  variancePower: z.number().gt(1).lt(2).default(TWEEDIE_POWER),
  /** How long or how much each row was at risk. The model learns a rate, and predicts that rate times this column. */
  exposureCol: columnName.optional(),
};

interface LossParams {
  lossType: string;
  variancePower: number;
  exposureCol?: string;
}

/** Undefined for a loss without a log link, which takes no exposure. */
export function powerOf({ lossType, variancePower, exposureCol }: LossParams, who: string): number | undefined {
  if (lossType === 'poisson') return 1;
  if (lossType === 'gamma') return 2;
  if (lossType === 'tweedie') return variancePower;
  if (exposureCol === undefined) return undefined;
  throw new BraiseError(`${who}'s exposureCol does not go with the ${lossType} loss. Use poisson, tweedie or gamma.`);
}

export function lossWithPower(power: number): LogLinkLoss {
  if (power === 1) return 'poisson';
  return power === 2 ? 'gamma' : 'tweedie';
}

/** The metric that judges a model with this loss. */
export function devianceName(power: number): `${Uppercase<LogLinkLoss>}_DEVIANCE` {
  return ({ poisson: 'POISSON_DEVIANCE', tweedie: 'TWEEDIE_DEVIANCE', gamma: 'GAMMA_DEVIANCE' } as const)[
    lossWithPower(power)
  ];
}

/** Whether a deviance is defined for this label. */
export const isInRange = (label: number, power: number): boolean => (power === 2 ? label > 0 : label >= 0);

interface LabelRange {
  lowestLabel: number;
  labelMean: number;
}

export function labelRange(labels: Float64Array): LabelRange {
  const known = labels.filter((label) => !Number.isNaN(label));
  return {
    lowestLabel: known.reduce((lowest, label) => Math.min(lowest, label), Infinity),
    labelMean: known.reduce((sum, label) => sum + label / known.length, 0),
  };
}

export function requireLabelsInRange(power: number, range: LabelRange, labelCol: string, who: string): void {
  const { lowestLabel, labelMean } = range;
  if (isInRange(lowestLabel, power) && labelMean > 0) return;
  const needed = power === 2 ? 'above 0' : 'of 0 or more, and some above 0';
  throw new BraiseError(
    `${who}'s ${lossWithPower(power)} loss needs labels ${needed}, which "${labelCol}" is not. Use another loss.`,
  );
}

/** One row's deviance, which is 0 where the predicted `mean` is the label. */
export function deviance(label: number, mean: number, power: number): number {
  if (power === 1) return 2 * (mean - label + (label > 0 ? label * Math.log(label / mean) : 0));
  if (power === 2) return 2 * (Math.log(mean / label) + label / mean - 1);
  // Square roots are many times quicker than powers.
  if (power === TWEEDIE_POWER) return (4 * (Math.sqrt(label) - Math.sqrt(mean)) ** 2) / Math.sqrt(mean);
  const atLabel = label ** (2 - power) / ((1 - power) * (2 - power));
  return 2 * (atLabel - (label * mean ** (1 - power)) / (1 - power) + mean ** (2 - power) / (2 - power));
}

/**
 * How much a row's error counts, by its predicted `mean`. Half the deviance has the gradient `(mean - label)` times this
 * in the mean's logarithm, and an expected curvature of `mean` times this.
 */
export function errorWeight(mean: number, power: number): number {
  if (power === 1) return 1;
  if (power === 2) return 1 / mean;
  return power === TWEEDIE_POWER ? 1 / Math.sqrt(mean) : mean ** (1 - power);
}

import { BraiseError } from '../../base/errors.js';

/** Only outliers take a mean further than this many typical deviations from the median. */
const FURTHEST_MEAN = 100;
/** Labels that span more typical deviations than this leave the typical ones few of a short sum's units. */
const WIDEST_RANGE = 2 ** 20;

export interface LabelSummary {
  /** Weighted. */
  labelMean: number;
  /** Of a sample. */
  labelMedian: number;
  /** The mean, unless outliers have taken it so far that the other labels' differences would be lost beside it. */
  labelCentre: number;
  lowestLabel: number;
  hasFarLabels: boolean;
  /** A power of two that brings the centred labels near 1, where 32-bit floats hold them well. */
  labelUnit: number;
  isWeighted: boolean;
  meanWeight: number;
}

const medianOf = (values: Float64Array): number | undefined => values.sort().at(values.length >> 1);

export class LabelSums {
  private rows = 0;
  private weight = 0;
  private sum = 0;
  private low = Infinity;
  private high = -Infinity;
  private isWeighted = false;

  add(labels: Float64Array, weights?: Float64Array): void {
    let { weight, sum, low, high } = this;
    for (let row = 0; row < labels.length; row++) {
      const label = labels[row];
      const rowWeight = weights ? weights[row] : 1;
      weight += rowWeight;
      sum += rowWeight * label;
      if (label < low) low = label;
      if (label > high) high = label;
    }
    Object.assign(this, { weight, sum, low, high });
    this.rows += labels.length;
    this.isWeighted ||= weights !== undefined;
  }

  /** Sorts the `sample` of the labels in place. */
  summary(sample: Float64Array): LabelSummary {
    const { rows, weight, sum, low, high, isWeighted } = this;
    if (rows > 0 && !Number.isFinite(sum + (high - low))) {
      throw new BraiseError('The labels are too large to add up. Scale them down, or filter out the extreme rows.');
    }
    const labelMean = low === high ? low : sum / weight;
    const labelMedian = medianOf(sample) ?? labelMean;
    const deviations = sample.filter((label) => label !== labelMedian).map((label) => Math.abs(label - labelMedian));
    const typical = medianOf(deviations) ?? Infinity;
    const reach = FURTHEST_MEAN * typical;
    return {
      labelMean,
      labelMedian,
      labelCentre: Math.max(labelMedian - reach, Math.min(labelMedian + reach, labelMean)),
      lowestLabel: low,
      hasFarLabels: high - low > WIDEST_RANGE * typical,
      labelUnit: high > low ? 2 ** Math.floor(Math.log2(high - low)) : 1,
      isWeighted,
      meanWeight: weight / rows,
    };
  }
}

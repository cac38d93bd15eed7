import { plural } from '../../base/text.js';
import type { Metric } from './metric.js';

export const REGRESSION_METRICS = ['MAPE', 'MAE', 'RMSE', 'MASE', 'R2'] as const;

/** Sums up regression errors a batch at a time. Rows without a label are left out. */
export class RegressionErrors {
  private rows = 0;
  private unpredicted = 0;
  private zeroLabels = 0;
  private absolute = 0;
  private relative = 0;
  private squared = 0;
  private mean = 0;
  private spread = 0;
  private naiveRows = 0;
  private naiveAbsolute = 0;
  private previous = NaN;

  /** Without `naive` forecasts, MASE's yardstick is the label of the row before. */
  add(labels: Float64Array, predictions: Float64Array, naive?: Float64Array): void {
    for (let row = 0; row < labels.length; row++) {
      const label = labels[row];
      if (Number.isNaN(label)) continue;
      const error = Math.abs(label - predictions[row]);
      if (!Number.isFinite(error)) this.unpredicted++;
      if (label === 0) this.zeroLabels++;
      this.absolute += error;
      this.relative += error / Math.abs(label);
      this.squared += error * error;
      const fromMean = label - this.mean;
      this.mean += fromMean / ++this.rows;
      this.spread += fromMean * (label - this.mean);
      const naiveError = Math.abs(label - (naive ? naive[row] : this.previous));
      this.previous = label;
      if (Number.isNaN(naiveError)) continue;
      this.naiveAbsolute += naiveError;
      this.naiveRows++;
    }
  }

  metrics(): Metric[] {
    const { rows, zeroLabels } = this;
    const general =
      (rows === 0 && 'no test row has a label') ||
      (this.unpredicted > 0 &&
        `the prediction or label is blank or infinite in ${plural(this.unpredicted, 'test row')}`);
    const metric = (name: string, value: number, own: string | false = false): Metric => {
      const reason = general || own;
      return reason ? { name, value: null, valueType: 'double', reason } : { name, value, valueType: 'double' };
    };
    const mae = this.absolute / rows;
    return [
      metric('MAPE', this.relative / rows, zeroLabels > 0 && `the label is 0 in ${plural(zeroLabels, 'test row')}`),
      metric('MAE', mae),
      metric('RMSE', Math.sqrt(this.squared / rows)),
      metric(
        'MASE',
        mae / (this.naiveAbsolute / this.naiveRows),
        !this.naiveAbsolute && 'the naive forecast has no error',
      ),
      metric('R2', 1 - this.squared / this.spread, this.spread === 0 && 'the label is the same in every test row'),
    ];
  }
}

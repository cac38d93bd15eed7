import { BraiseError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import { comparableMetrics, metricNamed, type MetricName } from '../evaluation/metrics.js';

const CHOICES = comparableMetrics('regression', 'classification');

export interface MonitorSettings {
  /** Absent for the usual one of the model's kind. */
  metric?: MetricName;
  margin: number;
  minRows: number;
  segmentColumn?: string;
}

export function monitorSettings(config: ConfigProperties): MonitorSettings {
  const choice = (text = ''): MetricName | undefined => CHOICES.find((name) => name === metricNamed(text));
  const wanted = setting(config, 'monitor.metric');
  if (wanted !== undefined && !choice(wanted)) {
    throw new BraiseError(
      `Braise cannot monitor by "${wanted}" (monitor.metric).${didYouMean(wanted, CHOICES)} Choose from ${CHOICES.join(', ')}.`,
    );
  }
  return {
    metric: choice(wanted ?? setting(config, 'retrain.metric')),
    margin: setting(config, 'monitor.margin'),
    minRows: Math.max(2, setting(config, 'monitor.minRows')),
    segmentColumn: setting(config, 'monitor.segmentColumn'),
  };
}

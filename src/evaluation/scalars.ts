import { parseNumber } from '../config/properties.js';
import type { Metric } from './metric.js';
import { metricNamed } from './metrics.js';

/** How many metrics, with names how long, go into history. The store keeps them all. */
const MAX_METRICS = 100;
const MAX_NAME = 100;

/** Adobe's evaluators may give a number as text. */
function asNumber(value: unknown): unknown {
  if (typeof value === 'string') return parseNumber(value);
  return typeof value === 'bigint' ? Number(value) : value;
}

/** The metrics that are one number. */
export function scalarMetrics(metrics: Metric[]): Record<string, number | null> {
  const scalars = metrics.flatMap(({ name, value, valueType }): [string, number | null][] => {
    const number = asNumber(value);
    if (valueType === 'measures' || (typeof number !== 'number' && number !== null)) return [];
    return [[name.slice(0, MAX_NAME), Number.isFinite(number) ? number : null]];
  });
  return Object.fromEntries(scalars.slice(0, MAX_METRICS));
}

export function baselineMetrics(metrics: Metric[]): Record<string, number | null> | undefined {
  const known = metrics.flatMap(({ name, baseline }) => (baseline === undefined ? [] : { name, value: baseline }));
  return known.length > 0 ? scalarMetrics(known) : undefined;
}

/** MASE ranks models as MAE does, so that stands in where MASE has no meaning. */
export function orUnscaled(metric: string, given: Record<string, number | null>): string {
  return metricNamed(metric) === 'MASE' && (given[metric] ?? given.MASE) === null ? 'MAE' : metric;
}

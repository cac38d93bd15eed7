/** One result of an evaluation. A `valueType` of `measures` marks a table or curve, which is kept but not printed. */
export interface Metric {
  name: string;
  /** Null where the metric is undefined for this data. */
  value: unknown;
  valueType?: string;
  /** Why the metric is undefined. */
  reason?: string;
  /** What a model without features scores on the same rows. */
  baseline?: number | null;
}

/** Stands in for a metric's value, and says why it has none. */
export class UndefinedMetric {
  constructor(readonly reason: string) {}
}

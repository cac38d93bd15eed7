/** One result of an evaluation. A `valueType` of `measures` marks a table or curve, which is kept but not printed. */
export interface Metric {
  /** Such as `RMSE`. A gate or a search names the metric by this. */
  name: string;
  /** Null where the metric is undefined for this data. */
  value: unknown;
  /** Built-in metrics give `double` for a number, and `measures` for a table or curve. */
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

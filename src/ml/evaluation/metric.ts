/** One result of an evaluation. A `valueType` of `measures` marks a table or curve, which is kept but not printed. */
export interface Metric {
  name: string;
  /** Null where the metric is undefined for this data. */
  value: unknown;
  valueType?: string;
  /** Why the metric is undefined. */
  reason?: string;
}

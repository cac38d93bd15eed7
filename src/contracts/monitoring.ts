/** The model's metrics on some of the outcomes. Null for a metric that is undefined there. */
export interface Scores {
  rows: number;
  metrics: Record<string, number | null>;
}

/** How one version's predictions turned out. */
export interface VersionScores extends Scores {
  version: number;
  /** The same metrics on its test rows. */
  promised: Record<string, number | null>;
  degraded: boolean;
}

/** What `monitor` found in the outcomes that it was given. `rows` counts the keys that have a label and a prediction. */
export interface Monitoring extends Scores {
  /** Whether `version` does worse than it promised, by `metric`: by the margin, and by more than noise. */
  degraded: boolean;
  reason: string;
  metric: string;
  /** The live version. While that has too few outcomes, the latest that has enough. */
  version?: number;
  promised: Record<string, number | null>;
  /** Outcomes that have a label, but no prediction. */
  unmatched: number;
  /** Outcomes whose label is blank. */
  unlabelled: number;
  versions: VersionScores[];
  period: 'day' | 'week' | 'month';
  /** By when the predictions were made, in UTC. */
  periods: (Scores & { start: string })[];
  segmentColumn?: string;
  /** Where the model is worst, the worst first. A null `value` is the blanks. */
  segments?: (Scores & { value: string | null })[];
  /** The schedule that it started. */
  triggered?: string;
}

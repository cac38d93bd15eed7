// What a run is given, and what it gives back.
import type { Backtest } from './backtest.js';
import type { Monitoring } from './monitoring.js';
import type { ConfigValues, ModelId, Ref } from './values.js';

/** The one argument of every workflow. */
export interface RunInput {
  /** The name of a recipe that a worker was started with. */
  recipe: string;
  /** The model's name, where it is not the recipe's. */
  name?: string;
  /** Properties laid over the recipe's defaults, as from `--config`. */
  config?: ConfigValues;
  /** Properties laid over those, as from `--set`. */
  overrides?: ConfigValues;
  /** @internal Stands for `config` and `overrides` where they are too large for history. */
  settings?: Ref;
  /** @internal For a schedule of a model: the live version's config lies under `config`. This stands in while there is none. */
  inherited?: ConfigValues;
  /** @internal For a schedule that scores by a model's name: the loader and saver are the model's too. */
  keptCode?: boolean;
  /** @internal When a schedule was given this input, so that its paths can follow the project's later moves. */
  savedAt?: string;
  /** @internal On the embedded server, shows that the home's user asked for this job. */
  signature?: string;
  /** Where relative paths start. */
  directory?: string;
  /** Runs every stage, even one whose result is known. */
  noCache?: boolean;
  /** The nominal time, in ISO form. The default is a schedule's tick, or else the start of the run. */
  now?: string;
  /** For date placeholders. The default is UTC. */
  timeZone?: string;
}

/** The argument of a workflow that scores. */
export interface ScoreInput extends RunInput {
  /** A version or alias. The default is the live version. */
  model?: string | number;
  /** The default suits the size of the table. */
  partitionRows?: number;
  /** An SQL condition that picks the rows to score, after the transformer. */
  where?: string;
  /** Runs the recipe's present code in place of the code that the model was trained with. */
  currentCode?: boolean;
}

/** How one stage went. For partitions and trials, it sums them all up. */
export interface StageReport {
  name: string;
  cached: boolean;
  attempts: number;
  seconds: number;
  rows?: number;
}

/** What came of a retraining. */
export interface Promotion {
  promoted: boolean;
  reason: string;
  /** The version that is live afterwards. */
  champion?: number;
  /** Nothing had changed, so nothing was trained. */
  skipped?: boolean;
  /** The challenger is held for a reason that only a person can clear. */
  blocked?: boolean;
  /** The challenger has passed, and the run waits for a person. */
  waiting?: boolean;
}

/** What a log of events was turned into. */
export interface Cases {
  rows: number;
  entities: number;
  cutOffs: string[];
  /** How many cut-offs an earlier run had made already. */
  cached: number;
  /** The share of each class, the features, and what was left out. */
  notes: string[];
}

/** How a run ended, or how it stands. `--json` prints it. */
export interface RunResult {
  status: 'completed' | 'failed' | 'cancelled' | 'running';
  workflowId: string;
  runId: string;
  model?: ModelId;
  /** For `train`: whether scoring now uses the model that it made. */
  live?: boolean;
  /** Null for a metric that is undefined. A warning says why, unless it is MASE without a series. */
  metrics?: Record<string, number | null>;
  /** The same metrics for a model without features. */
  baseline?: Record<string, number | null>;
  /** The best of the trials, and its mean validation score. */
  tuning?: { metric: string; score: number; trials: number; best: Record<string, unknown> };
  /** A blend's best candidates, and last the blend itself, by their error on training rows that they did not learn from. */
  leaderboard?: { metric: string; candidates: number; entries: { name: string; error: number; weight: number }[] };
  /** How good the model is, in a sentence, and the columns that matter most to it. */
  summary?: { text: string; columns?: string[]; positiveLabel?: string };
  /** What the no-code recipe decided. */
  notes?: string[];
  cases?: Cases;
  /** By time, `cutOff` is the first time of the test rows. `timeColumn` is there if Braise chose it. */
  split?: { train: number; test: number; cutOff?: string; timeColumn?: string };
  /** How many rows the model was fitted on again, after its test. */
  refit?: { rows: number };
  output?: { rows: number; partitions?: number; datasetId?: string };
  promotion?: Promotion;
  monitoring?: Monitoring;
  backtest?: Backtest;
  stages: StageReport[];
  warnings?: string[];
  error?: { stage: string; message: string };
}

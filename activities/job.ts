import type { RunContext, RunHeader } from '../src/contracts/activities.js';
import type { PieceActivity } from '../src/contracts/pieces.js';
import type { ScoreInput } from '../src/contracts/runs.js';
import type { StageLimits, StageName } from '../src/contracts/stages.js';
import type { ConfigLayers, ConfigValues, PinnedCode, RunKind, Task } from '../src/contracts/values.js';

// What a worker and its child processes say to each other.

/** Bundles and checks a recipe before any run exists. */
export interface InspectJob {
  kind: 'inspect';
  /** A recipe's file, or else code that is in the store already. */
  file?: string;
  code?: PinnedCode;
  /** Where relative paths start. */
  directory?: string;
  /** `unattended` checks a schedule's job as far as can be. */
  check?: { task: Task; settings: ConfigLayers; unattended?: RunKind; savesNothing?: boolean };
  secrets?: Record<string, string>;
}

export interface Inspection extends PinnedCode {
  name: string;
  /** The merged properties. */
  config: ConfigValues;
  warnings: string[];
  /** Whether the config or a loader says what the checked task reads. */
  hasData: boolean;
}

export interface RunJob<Run extends RunHeader = RunHeader> {
  /** Its `execution` already takes account of a reset. */
  run: Run;
  workflowId: string;
  runId: string;
  attempt: number;
  /** This worker's file for the run's recipe. */
  recipeFile?: string;
  secrets?: Record<string, string>;
}

export interface PrepareJob extends RunJob {
  kind: 'prepare';
  input: { input: ScoreInput; pinned?: PinnedCode };
}

export interface StageJob extends RunJob<RunContext> {
  kind: StageName;
  /** Where it is only part of the stage's work. */
  piece?: PieceActivity;
  input: object;
}

export type Job = InspectJob | PrepareJob | StageJob;

export interface JobFailure {
  message: string;
  /** Trying again cannot help. */
  permanent: boolean;
  /** The call was wrong, rather than the run. */
  usage?: boolean;
  stage?: string;
}

export type ToChild =
  { type: 'job'; job: Job } | { type: 'warm' } | { type: 'abort' } | { type: 'confirmed'; current: boolean };

export type FromChild =
  | { type: 'limits'; limits: StageLimits }
  | { type: 'progress'; fraction: number }
  | { type: 'confirm' }
  | { type: 'done'; result: unknown }
  | { type: 'failed'; failure: JobFailure };

/** A job's way back to its worker. */
export interface JobLink {
  signal: AbortSignal;
  limits(limits: StageLimits): void;
  progress(fraction: number): void;
  /** Throws unless Temporal still counts this attempt as the current one. */
  confirm(): Promise<void>;
}

export interface JobObserver {
  signal?: AbortSignal;
  /** A process has taken the job up. */
  onStart?: () => void;
  onLimits?: (limits: StageLimits) => void;
  onProgress?: (fraction: number) => void;
  onOutput?: (text: string) => void;
  isCurrent?: () => Promise<boolean>;
}

export type JobOutcome =
  | { type: 'done'; result: unknown }
  | { type: 'failed'; failure: JobFailure }
  /** Its process was killed from outside, which says nothing about the job. */
  | { type: 'lost'; message: string }
  | { type: 'aborted' };

export interface JobRunner {
  run(job: Job, observer: JobObserver): Promise<JobOutcome>;
}

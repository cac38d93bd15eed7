// What workflows hand to activities, and get back.
import type { Concern, Notice } from './events.js';
import type { PieceActivity, PieceTypes } from './pieces.js';
import type { Promotion, RunResult, ScoreInput, StageReport } from './runs.js';
import type { StageInput, StageLimits, StageName, StageOutput } from './stages.js';
import type { ConfigValue, HoldCause, ModelId, PinnedCode, Ref, RunKind, Task } from './values.js';

/** For the activities that are no stage. */
export const SHORT_ACTIVITY_LIMITS: StageLimits = { timeoutMs: 600_000, attempts: 3 };

/** The type of the failure with which a worker passes back an activity of somebody else's run. */
export const NOT_ITS_RUN = 'NotItsRun';

/** An activity's heartbeat details, which Temporal hands from each attempt to the next. */
export interface Tally {
  /** Those of the work itself. */
  failures: number;
  /** How often its child process was killed from outside. */
  kills: number;
  /** How often a worker has passed it back. */
  passes: number;
  progress?: number;
}

/** Says which execution an activity belongs to. A reset makes a new one; continuing as new does not. */
export interface Execution {
  /** The first run's ID, or that of the last reset before this run. */
  id: string;
  wasReset: boolean;
  /** An activity that finds itself in a run with another ID knows that this one was reset. */
  originalRunId: string;
}

export interface RunHeader {
  kind: RunKind;
  task: Task;
  recipe: string;
  name: string;
  startedAt: string;
  /** The schedule whose tick it is. */
  schedule?: string;
  /** The nominal time. */
  now: string;
  execution: Execution;
  /** For a backtest and its periods: the folder of the store that has their registry. */
  sandbox?: string;
}

/** What `prepare` settles for the whole run. */
export interface Prepared extends PinnedCode {
  settings: Ref;
  directory?: string;
  noCache: boolean;
  limits: Record<StageName, StageLimits>;
  model?: ModelId;
  currentCode?: boolean;
  webhook?: ConfigValue;
  alerts?: ConfigValue;
  warnings?: string[];
  concerns?: Concern[];
  /** The console's address, for a link in the Temporal UI. */
  console?: string;
  /** Only an open run of format 2 has `refit`. */
  retrain?: { approvalMs?: number; refit?: boolean; score: boolean };
}

export type RunContext = RunHeader &
  Omit<Prepared, 'limits' | 'webhook' | 'alerts' | 'retrain' | 'warnings' | 'concerns' | 'console'>;

export type StageResult<Name extends StageName> = StageOutput<Name> & ActivityResult;

export type PieceResult<Name extends PieceActivity> = PieceTypes[Name]['output'] &
  Omit<ActivityResult, 'report'> & { piece: StageReport };

/** What any stage tells, besides its output. */
export interface ActivityResult {
  /** Absent where the recipe gave the stage nothing to do. */
  report?: StageReport;
  /** The recipe's code that the stage ran with. */
  code: Ref;
  /** What it read besides its inputs and the config, if anything. */
  reads?: Ref;
  warnings?: string[];
  /** The warnings that a person should hear of. */
  concerns?: Concern[];
}

/** The details of a stage's failure. */
export interface StageFailure {
  attempts: number;
  seconds: number;
  /** The stage at fault, where `prepare` found the fault ahead of it. */
  stage?: string;
}

export type Activities = {
  [Name in StageName]: (input: StageInput<Name> & { run: RunContext }) => Promise<StageResult<Name>>;
} & {
  [Name in PieceActivity]: (input: PieceTypes[Name]['input'] & { run: RunContext }) => Promise<PieceResult<Name>>;
} & {
  prepare(input: { run: RunHeader; input: ScoreInput; pinned?: PinnedCode }): Promise<Prepared>;
  /** Gives the `keep` best choices of a round of halving. */
  narrow(input: { search: Ref; results: Ref[]; keep: number }): Promise<number[]>;
  choose(input: { search: Ref; results: Ref[] }): Promise<{ choice: Ref; trials: Ref; tuning: RunResult['tuning'] }>;
  gather(input: { parts: Ref[] }): Promise<Ref>;
  decide(input: {
    run: RunHeader;
    version: number;
    passed: boolean;
    rival?: number;
    reason: string;
    cause?: HoldCause;
    /** Counts the comparisons after the first. */
    round?: number;
  }): Promise<Promotion & { overtaken?: boolean }>;
  trigger(input: { schedule: string }): Promise<void>;
  notify(input: { webhook: ConfigValue; notice: Notice; topics?: string[] }): Promise<void>;
  record(input: { run: RunHeader; result: RunResult; concerns?: Concern[] }): Promise<void>;
};

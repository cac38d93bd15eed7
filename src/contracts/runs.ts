// What crosses Temporal's history: small values and references into the store, never rows or models.

export type Task = 'train' | 'score' | 'features';

/** A retraining runs the train task, and then maybe the score task. */
export type RunKind = Task | 'retrain';

/** The hash of an object in the store. */
export type Ref = string;

/** `{ secret: true }` stands for a value that only the memory of the command's own worker holds. */
export type ConfigValue = string | number | boolean | null | { secret: true } | ConfigValue[];
export type ConfigValues = Record<string, ConfigValue>;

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
  /** Where relative paths start. */
  directory?: string;
  noCache?: boolean;
  /** The nominal time, in ISO form. The default is a schedule's tick, or else the start of the run. */
  now?: string;
  /** For date placeholders. The default is UTC. */
  timeZone?: string;
}

export interface ScoreInput extends RunInput {
  /** A version or alias. The default is the live version. */
  model?: string | number;
  partitionRows?: number;
  /** An SQL condition that picks the rows to score, after the transformer. */
  where?: string;
  /** Runs the recipe's present code in place of the code that the model was trained with. */
  currentCode?: boolean;
}

export interface ModelId {
  name: string;
  version: number;
}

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
  /** The challenger has passed, and the run waits for a person. */
  waiting?: boolean;
}

/** What the webhook is sent. */
export interface Notice {
  event: 'failed' | 'promoted' | 'waiting';
  /** One line for a chat channel. */
  text: string;
  task: RunKind;
  name: string;
  run: RunResult;
}

export interface RunResult {
  status: 'completed' | 'failed' | 'cancelled' | 'running';
  workflowId: string;
  runId: string;
  model?: ModelId;
  /** Null for a metric that is undefined; a warning says why. */
  metrics?: Record<string, number | null>;
  /** The same metrics for a model without features. */
  baseline?: Record<string, number | null>;
  /** The best of the trials, and its mean validation score. */
  tuning?: { metric: string; score: number; trials: number; best: Record<string, unknown> };
  /** What the no-code recipe decided. */
  notes?: string[];
  split?: { train: number; test: number };
  output?: { rows: number; partitions?: number; datasetId?: string };
  promotion?: Promotion;
  stages: StageReport[];
  warnings?: string[];
  error?: { stage: string; message: string };
}

/** Code that a command bundled for its run. It travels in the memo, which "start like this one" does not copy. */
export interface PinnedCode {
  code: Ref;
  /** Where the code's packages and relative URLs start, on the command's machine. */
  folder: string;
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
  /** The nominal time. */
  now: string;
  execution: Execution;
}

export interface StageLimits {
  timeoutMs: number;
  attempts: number;
}

/** What `prepare` settles for the whole run. */
export interface Prepared extends Partial<PinnedCode> {
  code: Ref;
  settings: Ref;
  directory?: string;
  noCache: boolean;
  limits: Record<StageName, StageLimits>;
  model?: ModelId;
  currentCode?: boolean;
  webhook?: ConfigValue;
  retrain?: { approvalMs?: number; refit: boolean; score: boolean };
}

export type RunContext = RunHeader & Omit<Prepared, 'limits' | 'webhook' | 'retrain'>;

export interface Checkpoint {
  ref: Ref;
  rows: number;
}

/** What tuning is to try. */
export interface SearchPlan {
  ref: Ref;
  choices: number;
  folds: number;
}

/** Hashes of the loaded rows, and of all that decides a model: the transformed rows, the code and the config. */
export interface Lineage {
  data: string;
  inputs: string;
}

/** What a model version keeps, besides its config. */
export type ModelObjects = Record<'model' | 'modelCode' | 'transformerCode' | 'schema' | 'trainingKeys', Ref> &
  Partial<Record<'configRead' | 'profile' | 'trials' | 'evaluation' | 'summary', Ref>>;

type Stage<Input, Output> = { input: Input; output: Output };

export interface Stages {
  load: Stage<object, { data: Checkpoint; schema: Ref }>;
  transform: Stage<{ data: Checkpoint }, { data: Checkpoint; configRead?: Ref }>;
  /** `sameAs` is a version that was made from these very inputs. */
  check: Stage<
    { loaded: Checkpoint; data: Checkpoint },
    { profile?: Ref; lineage?: Lineage; sameAs?: number; live?: number }
  >;
  split: Stage<
    { data: Checkpoint; schema: Ref },
    { train: Checkpoint; test: Checkpoint; trainingKeys: Ref; search?: SearchPlan }
  >;
  trial: Stage<{ data: Checkpoint; schema: Ref; search: Ref; choice: number; fold: number }, { result: Ref }>;
  features: Stage<{ data: Checkpoint; choice?: Ref }, { data: Checkpoint; fitted?: Ref }>;
  train: Stage<{ data: Checkpoint; features?: Ref; choice?: Ref }, { model: Ref; notes?: string[] }>;
  /** `data` is the test part of `all`, which was made from the columns in `schema`. */
  evaluate: Stage<
    { data: Checkpoint; model: Ref; all: Checkpoint; schema: Ref },
    Pick<RunResult, 'metrics' | 'baseline'> & { details?: Ref; summary?: Ref }
  >;
  /** A refit has trained on all of `data`. */
  register: Stage<
    { objects: ModelObjects; rows: number; lineage?: Lineage; refit?: { of: number; data: Checkpoint } },
    { model: ModelId }
  >;
  /** `because` is a clause about the challenger, and `rival` the version that was live. */
  compare: Stage<
    { loaded: Checkpoint; data: Checkpoint; test: Checkpoint; model: Ref; trainingKeys: Ref },
    { passed: boolean; because: string; rival?: number }
  >;
  plan: Stage<
    { data: Checkpoint; where?: string; partitionRows?: number },
    { data: Checkpoint; partitionRows: number }
  >;
  score: Stage<{ data: Checkpoint; offset: number; rows: number }, { data: Checkpoint }>;
  /** The rows to save are those of the lists in `pages`, then those of `parts`. */
  save: Stage<{ pages: Ref[]; parts: Ref[]; rows: number }, { rows: number; datasetId?: string }>;
}

export type StageName =
  | 'load'
  | 'transform'
  | 'check'
  | 'split'
  | 'trial'
  | 'features'
  | 'train'
  | 'evaluate'
  | 'register'
  | 'compare'
  | 'plan'
  | 'score'
  | 'save';

export type StageResult<Name extends StageName> = Stages[Name]['output'] & {
  /** Absent where the recipe gave the stage nothing to do. */
  report?: StageReport;
  /** The recipe's code that the stage ran with. */
  code: Ref;
  warnings?: string[];
};

/** The details of a stage's failure. */
export interface StageFailure {
  attempts: number;
  seconds: number;
  /** The stage at fault, where `prepare` found the fault ahead of it. */
  stage?: string;
}

export type Activities = {
  [Name in StageName]: (input: Stages[Name]['input'] & { run: RunContext }) => Promise<StageResult<Name>>;
} & {
  prepare(input: { run: RunHeader; input: ScoreInput; pinned?: PinnedCode }): Promise<Prepared>;
  choose(input: { search: Ref; results: Ref[] }): Promise<{ choice: Ref; trials: Ref; tuning: RunResult['tuning'] }>;
  gather(input: { parts: Ref[] }): Promise<Ref>;
  decide(input: {
    run: RunHeader;
    version: number;
    passed: boolean;
    rival?: number;
    reason: string;
  }): Promise<Promotion>;
  notify(input: { webhook: ConfigValue; notice: Notice }): Promise<void>;
  record(input: { run: RunHeader; result: RunResult }): Promise<void>;
};

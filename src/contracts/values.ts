// What crosses Temporal's history: small values and references into the store, never rows or models.

/** What a recipe's components are run for. */
export type Task = 'train' | 'score' | 'features';

/** A retraining runs the train task, and then maybe the score task. */
export type RunKind = Task | 'retrain' | 'monitor' | 'backtest';

/** @internal The task that each kind of run begins with. Monitoring opens a version and its config as scoring does. */
export const TASK_OF: Record<RunKind, Task> = {
  retrain: 'train',
  train: 'train',
  score: 'score',
  features: 'features',
  monitor: 'score',
  backtest: 'train',
};

/** @internal */
export const RUN_KINDS = Object.keys(TASK_OF) as RunKind[];

/** The hash of an object in the store. */
export type Ref = string;

/** `{ secret: true }` stands for a value that only the memory of the command's own worker holds. */
export type ConfigValue = string | number | boolean | null | { secret: true } | ConfigValue[];

/** Config keys with their values. A nested key is written with dots. */
export type ConfigValues = Record<string, ConfigValue>;

/** Names one version of a model. */
export interface ModelId {
  name: string;
  version: number;
}

/** A table in the store. */
export interface Checkpoint {
  ref: Ref;
  rows: number;
}

/** What tuning is to try. */
export interface SearchPlan {
  ref: Ref;
  choices: number;
  folds: number;
  /** More than 1 for successive halving. */
  rounds?: number;
}

/** Hashes of the loaded rows, and of all that decides a model: the transformed rows, the code and the config. */
export interface Lineage {
  data: string;
  inputs: string;
  /** The transformed rows alone. */
  table?: Ref;
  /** How many rows were loaded, without copies. */
  rows?: number;
  /** By time, that of the newest row with a label. */
  lastTime?: number;
}

/**
 * Why a challenger was held.
 * - `lost`: it was judged, and would fare the same again.
 * - `blocked`: only a person can tell whether it should go live.
 * - `unsettled`: another run may decide otherwise.
 */
export type HoldCause = 'lost' | 'blocked' | 'unsettled';

/** What a model version keeps, besides its config. */
export type ModelObjects = Record<'model' | 'modelCode' | 'transformerCode' | 'schema' | 'trainingKeys', Ref> &
  Partial<
    Record<
      | 'tested'
      | 'configRead'
      | 'profile'
      | 'trials'
      | 'evaluation'
      | 'summary'
      | 'usage'
      | 'ranges'
      | 'backtest'
      | 'cases',
      Ref
    >
  >;

/** Code that a command bundled for its run. It travels in the memo, which "start like this one" does not copy. */
export interface PinnedCode {
  code: Ref;
  /** Where the code's packages and relative URLs start, on the command's machine. */
  folder: string;
}

/** The config that a run was given. `overrides` win over `config`, and both over the recipe's own. */
export interface ConfigLayers {
  config: ConfigValues;
  overrides: ConfigValues;
  /** For the keys whose date placeholders a run filled in: what they were. */
  templates?: ConfigValues;
  /** What a training decided from its rows, for keys that were left open. A retraining does not inherit it as config. */
  inferred?: ConfigValues;
}

/** What a schedule's tick may do while its last run goes on. The first is the default. */
export const OVERLAPS = ['buffer-all', 'buffer-one', 'skip', 'cancel-other', 'terminate-other', 'allow-all'];

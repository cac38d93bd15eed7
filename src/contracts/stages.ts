// The table of workflow stages. To add one, give it an entry here and a file of its name in activities/stages/.
import type { BacktestPeriod, Errors, Period } from './backtest.js';
import type { Monitoring } from './monitoring.js';
import type { Cases, RunResult, StageReport } from './runs.js';
import type { Checkpoint, HoldCause, Lineage, ModelId, ModelObjects, Ref, SearchPlan } from './values.js';

export interface StageLimits {
  timeoutMs: number;
  attempts: number;
}

/** For a stage that runs as many activities side by side, one on each core. */
export interface FanOut {
  /** What the progress view counts. */
  unit: string;
  /** Whether each activity has rows of its own, which add up. */
  splitsRows: boolean;
  /** How many activities there will be, if this result of an earlier stage settles that. */
  sizeFrom(result: {
    data?: Checkpoint;
    partitionRows?: number;
    search?: SearchPlan;
    blend?: BlendWork;
    forecast?: ForecastWork;
    periods?: Period[];
    cutOffs?: string[];
    atOnce?: number;
  }): number | undefined;
}

export interface Stage<Input = unknown, Output = unknown> {
  /** Unless the recipe's `stages` sets others. */
  limits: StageLimits;
  /** In scoring, the stage runs this code of the model's, and not the recipe's present code. */
  storedCode?: 'transformerCode' | 'modelCode';
  fanOut?: FanOut;
  /** The stage turns the transformed rows into a model, so what it reads decides that model too. */
  makesModel?: boolean;
  /** Never set: it carries the types. */
  types?: { input: Input; output: Output };
}

function stage<Input, Output>(traits: Partial<Stage<Input, Output>> = {}): Stage<Input, Output> {
  return { limits: { timeoutMs: 24 * 3600_000, attempts: 3 }, ...traits };
}

/** Even no rows make one partition, whose columns the output needs. */
export function countPartitions(rows: number, partitionRows: number): number {
  return Math.max(1, Math.ceil(rows / partitionRows));
}

/** How many choices each round of a search tries. Successive halving keeps the best third. */
export function searchRounds({ choices, rounds = 1 }: SearchPlan): number[] {
  return Array.from({ length: rounds }, (_, round) => Math.ceil(choices / 3 ** round));
}

/** A blend whose candidates are still to be fitted, each once for each fold. */
export interface BlendWork {
  plan: Ref;
  candidates: string[];
  folds: number;
  budgetSeconds?: number;
}

/** A table's series, and the periods to backtest from. */
export interface ForecastWork {
  panel: Ref;
  origins: { period: number; extras?: number[]; time: string }[];
}

export interface Loaded {
  data: Checkpoint;
  schema: Ref;
  /** The values as they were typed, for a task that saves them. */
  original?: Ref;
  /** The same rows in pieces, for a run that scores them. A share is a list of consecutive pieces, and one activity's work. */
  shares?: Ref[];
}

/** What the rows to save were made from: the loaded table, and its values as they were typed. Recommendations are other rows than those. */
export type SavedFrom = Pick<Loaded, 'data' | 'original'> & { recommends?: true };

/** A load that is cut into batches of pieces. */
export interface Spread {
  plan: Ref;
  /** The number of batches. */
  shares: number;
  /** How many to work on at once. */
  lanes: number;
}

/** The table that a backtest plays, the column that it goes by, and its last time. */
export interface DatedTable {
  loaded: Checkpoint;
  column: string;
  end: string;
}

/** Some consecutive rows of a checkpoint. */
export interface Rows extends Checkpoint {
  offset: number;
}

type Matched = { data: Checkpoint } & Pick<Monitoring, 'unmatched' | 'unlabelled'>;

export const STAGES = {
  /** Where `spread` comes back, its shares are to be loaded side by side, and the stage is then run again with it. */
  load: stage<{ spread?: Spread; earlier?: StageReport }, Loaded | { spread: Spread }>(),

  /**
   * What is `done` in pieces is only joined, unless a reset has changed the code since. Where a training has `inferred`
   * settings from the rows, the later stages run with those. Rows that are a log (`isLog`) have yet to become cases.
   */
  transform: stage<
    { data: Checkpoint; done?: { shares: Ref[]; code: Ref }; earlier?: StageReport },
    { data: Checkpoint; configRead?: Ref; inferred?: { settings: Ref; timeColumn?: string }; isLog?: true }
  >({
    storedCode: 'transformerCode',
  }),

  /** Puts a log in order, and picks its cut-offs. One activity is to make `atOnce` of them. */
  events: stage<{ data: Checkpoint; loaded: Checkpoint }, { work: Ref; cutOffs: string[]; atOnce: number }>({
    storedCode: 'transformerCode',
  }),

  /** `parts` has the cases of each cut-off `from` up to `to`. So many of them were `cached`. */
  cutoff: stage<{ work: Ref; from: number; to: number }, { parts: Rows[]; cached: number }>({
    fanOut: {
      unit: 'batches',
      splitsRows: true,
      sizeFrom: ({ cutOffs, atOnce }) => cutOffs && atOnce && Math.ceil(cutOffs.length / atOnce),
    },
  }),

  /** In training it also gives the `record` that the version keeps, and the `settings` for the later stages. */
  cases: stage<
    { work: Ref; parts: Rows[] },
    { data: Checkpoint; record?: Ref; settings?: Ref; made?: Omit<Cases, 'cached'> }
  >(),

  /** `sameAs` is a version that was made from these very inputs, and `changes` is what the gate should know of the data. */
  check: stage<
    { loaded: Checkpoint; data: Checkpoint },
    { profile?: Ref; lineage?: Lineage; changes?: Ref; sameAs?: number; live?: number; label?: string }
  >(),

  /**
   * `parts` says where each row went. An open run of format 1 has `trainingKeys` in its place. `refit` are the rows that the
   * model is fitted on again once it has been tested. A `forecast` is not split, but backtested.
   */
  split: stage<
    { data: Checkpoint; schema: Ref; loaded?: Checkpoint; label?: string },
    {
      train: Checkpoint;
      test: Checkpoint;
      refit?: Checkpoint;
      parts?: Ref;
      trainingKeys?: Ref;
      cutOff?: string;
      search?: SearchPlan;
      forecast?: ForecastWork;
    }
  >({ makesModel: true }),

  /** Without an `origin`, it fits the trees on all rows. `loaded` is there if a transformer is to run for each origin. */
  backtest: stage<{ panel: Ref; origin?: number; extras?: number[]; loaded?: Checkpoint }, { result: Ref }>({
    makesModel: true,
    fanOut: { unit: 'fits', splitsRows: false, sizeFrom: ({ forecast }) => forecast && forecast.origins.length + 1 },
  }),

  combine: stage<
    { loaded: Checkpoint; data: Checkpoint; panel: Ref; trees: Ref; backtests: Ref[] },
    { objects: Record<'model' | 'evaluation' | 'backtest' | 'summary' | 'usage' | 'trainingKeys', Ref> } & Pick<
      RunResult,
      'notes' | 'metrics' | 'baseline' | 'leaderboard'
    >
  >({ makesModel: true }),

  /** A round of halving before the last learns from a `share` of the rows. */
  trial: stage<
    { data: Checkpoint; schema: Ref; search: Ref; choice: number; fold: number; share?: number },
    { result: Ref }
  >({
    makesModel: true,
    fanOut: {
      unit: 'fits',
      splitsRows: false,
      sizeFrom: ({ search }) => search && searchRounds(search).reduce((sum, choices) => sum + choices) * search.folds,
    },
  }),

  features: stage<{ data: Checkpoint; choice?: Ref }, { data: Checkpoint; fitted?: Ref }>({ makesModel: true }),

  /** Where `blend` comes back, the model lacks its last stage, which `fit` and `blend` then make. A refit names the model that was `tested`. */
  train: stage<
    {
      data: Checkpoint;
      features?: Ref;
      choice?: Ref;
      tested?: Ref;
      /** All rows, before and after the transformer. */
      tables?: { loaded: Checkpoint; data: Checkpoint };
      /** The test rows, where no refit will learn from them. */
      heldOut?: Checkpoint;
      earlier?: StageReport;
    },
    { model: Ref; notes?: string[]; blend?: BlendWork }
  >({ makesModel: true }),

  /** One candidate on one fold. There is no `member` where the `deadline`, in milliseconds by the clock, came first. */
  fit: stage<{ plan: Ref; candidate: number; fold: number; deadline?: number }, { member?: Ref }>({
    makesModel: true,
    fanOut: {
      unit: 'fits',
      splitsRows: false,
      sizeFrom: ({ blend }) => blend && blend.candidates.length * blend.folds,
    },
  }),

  blend: stage<
    { model: Ref; plan: Ref; bags: { candidate: number; members: Ref[] }[] },
    { model: Ref } & Pick<RunResult, 'leaderboard' | 'notes'>
  >({ makesModel: true }),

  /** `data` is the test part of `all`, which was made from the columns in `schema`. `refitted` is the model that will score. */
  evaluate: stage<
    { data: Checkpoint; model: Ref; refitted?: Ref; all: Checkpoint; schema: Ref; loaded?: Checkpoint; parts?: Ref },
    Pick<RunResult, 'metrics' | 'baseline'> & {
      details?: Ref;
      summary?: Ref;
      trainingKeys?: Ref;
      usage?: Ref;
      ranges?: Ref;
      insight?: RunResult['summary'];
    }
  >({ makesModel: true }),

  /** `changes` is the result of `check`. Only an open run of format 2 has a `refit`, which has trained on all of `data`. */
  register: stage<
    {
      objects: ModelObjects;
      rows: number;
      lineage?: Lineage;
      changes?: Ref;
      reads?: Ref[];
      refit?: { of: number; data: Checkpoint };
    },
    { model: ModelId; live?: boolean }
  >(),

  /** `because` is a clause about the challenger, and `rival` the version that was live. */
  compare: stage<
    {
      loaded: Checkpoint;
      data: Checkpoint;
      test: Checkpoint;
      /** The one that was tested. */
      model: Ref;
      isRefitted?: boolean;
      trainingKeys: Ref;
      usage?: Ref;
      cases?: Ref;
      changes?: Ref;
      forecast?: { panel: Ref; backtest: Ref };
    },
    { passed: boolean; because: string; cause?: HoldCause; rival?: number }
  >(),

  /** Where the run `recommends`, `data` has each user once. */
  plan: stage<
    { data: Checkpoint; where?: string; partitionRows?: number },
    { data: Checkpoint; partitionRows: number; recommends?: true }
  >({
    storedCode: 'modelCode',
  }),

  score: stage<{ data: Checkpoint; offset: number; rows: number }, { data: Checkpoint }>({
    storedCode: 'modelCode',
    fanOut: {
      unit: 'partitions',
      splitsRows: true,
      sizeFrom: ({ data, partitionRows }) => data && partitionRows && countPartitions(data.rows, partitionRows),
    },
  }),

  /** The rows to save are those of the lists in `pages`, then those of `parts`. `scored` reports on scoring that was done in pieces. */
  save: stage<
    { pages: Ref[]; parts: Ref[]; rows: number; source?: SavedFrom; scored?: StageReport },
    { rows: number; datasetId?: string }
  >(),

  /** `data` has each outcome beside its prediction. */
  match: stage<object, Matched>(),

  /** `retrainWith` is the schedule to trigger. */
  measure: stage<Matched, { monitoring: Monitoring; retrainWith?: string }>(),

  /** Plans a backtest. It `saves` its predictions if it has an output. */
  calendar: stage<{ loaded: Checkpoint }, { table: DatedTable; periods: Period[]; sandbox: string; saves: boolean }>(),

  /** Takes the place of `load` in a backtest's retraining. */
  rewind: stage<{ table: DatedTable; before: string }, { data: Checkpoint }>(),

  /** Judges the models of a backtest on one period. */
  period: stage<
    { table: DatedTable; period: Period; metric?: string },
    { metric?: string; judged: Errors & Pick<BacktestPeriod, 'rows' | 'promised'>; predictions?: Checkpoint }
  >({ fanOut: { unit: 'periods', splitsRows: true, sizeFrom: ({ periods }) => periods?.length } }),

  collect: stage<{ parts: Checkpoint[] }, { rows: number; datasetId: string }>(),
};

function keysOf<Key extends string>(table: Record<Key, unknown>): Key[] {
  return Object.keys(table) as Key[];
}

/** The stages' names, in the order in which they run. */
export const STAGE_NAMES = keysOf(STAGES);

/** A step of a workflow, such as `load` or `train`. */
export type StageName = (typeof STAGE_NAMES)[number];

export type StageInput<Name extends StageName> = NonNullable<(typeof STAGES)[Name]['types']>['input'];
export type StageOutput<Name extends StageName> = NonNullable<(typeof STAGES)[Name]['types']>['output'];

export function isStage(name: string): name is StageName {
  return Object.hasOwn(STAGES, name);
}

export function fanOutOf(name: StageName): FanOut {
  const { fanOut } = STAGES[name];
  if (!fanOut) throw new Error(`The stage ${name} does not fan out.`);
  return fanOut;
}

/** The report on a fan-out so far, with one more of its activities. The caller knows how long they all took. */
export function addToReport({ splitsRows }: FanOut, soFar: StageReport | undefined, next: StageReport): StageReport {
  if (!soFar) return next;
  return {
    ...next,
    cached: soFar.cached && next.cached,
    attempts: Math.max(soFar.attempts, next.attempts),
    rows: splitsRows ? (soFar.rows ?? 0) + (next.rows ?? 0) : next.rows,
  };
}

// What a kind of model is. Each kind is a folder here and a line in list.ts; shared code asks the kind, and never which it is.
import type { PeriodFacts, PeriodJudge } from '../backtest/period.js';
import type { Check } from '../checks/check.js';
import type { Finding } from '../checks/findings.js';
import type { ConfigProperties } from '../config/properties.js';
import type { ResamplingPlan } from '../config/resampling.js';
import type { Monitoring } from '../contracts/monitoring.js';
import type { StageInput, StageOutput } from '../contracts/stages.js';
import type { Checkpoint, ConfigValues, Ref } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Contender } from '../gate/compare.js';
import type { Content } from '../html/markup.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Tables } from '../model/fingerprints.js';
import type { StoredScope } from '../model/open-model.js';
import type { AccuracyHistory } from '../monitor/history.js';
import type { Matches } from '../monitor/matches.js';
import type { Recipe } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';

/** The stage that plans a training. */
export interface PlanScope extends StoredScope {
  /** The recipe's code. */
  code: Ref;
  open(table: Checkpoint): Promise<DataFrame>;
  checkpoint(data: DataFrame): Promise<Checkpoint>;
  cached<T>(dependsOn: unknown[], compute: () => Promise<T>): Promise<T>;
  warn(message: string): void;
}

/** `rival` names the model whose champion the new version will be compared with. */
export type PlanInput = StageInput<'split'> & { rival?: string };

/** What the data checks should expect of a model's rows. */
export interface Expectations {
  /** The columns that the model reads, where the kind knows that. */
  reads?: string[];
  /** The columns that tell a row from all others, where the kind knows them. Changed rows are found by these. */
  keyColumns?: string[];
  /** How the loaded rows depend on one another, if not as the rows that the model learns from do. */
  plan?: ResamplingPlan;
  /** Rows to score may have only some of these columns' values, and are then no fair sample of the training rows. */
  subsetColumns: string[];
  /** Drops the findings that are usual for the kind. `recheck` gives the findings for other rows. */
  excuse?(findings: Finding[], tables: Tables, recheck: (rows: Tables) => Promise<Finding[]>): Promise<Finding[]>;
}

/** Outcomes beside their predictions, as `monitor` is to judge them. */
export interface LiveView {
  matches: Matches;
  /** Sets the judgement of these outcomes beside earlier ones. */
  settle?(found: Monitoring, history: AccuracyHistory): Promise<Monitoring>;
}

/** What the report says of a version, beyond what it says of any. */
export interface Description {
  /** Where the metrics come from, if not from test rows. */
  metricsNote?(hasBaseline: boolean): string;
  sections?(): Content;
}

/** A recipe for `braise init` to write, with what was decided on the way. */
export interface Draft {
  source: string;
  warnings: string[];
  notes: string[];
}

export interface DraftRequest {
  name: string;
  config: ConfigProperties;
  /** The config that goes into the recipe. */
  written: ConfigValues;
  table: DataFrame;
}

/** Gives the cases of some events, as of a moment. Without one, the kind chooses it. */
export type CaseMaker = (config: ConfigProperties, events: DataFrame, asOf?: Date) => Promise<DataFrame>;

/** For a kind whose rows are events. What it learns from and scores are the cases that it makes of them. */
export interface FromLog {
  caseMaker(store: Store, version: ModelVersion): Promise<CaseMaker>;
  /** The labels of the cases that were predicted. */
  outcomes(store: Store, version: ModelVersion, events: DataFrame): Promise<DataFrame>;
  /** The columns of the cases that no output has. */
  features(store: Store, version: ModelVersion): Promise<string[]>;
}

/** The version that a run scores with. */
export interface Pinned {
  store: Store;
  version: ModelVersion;
  open(): Promise<TrainedModel>;
}

/** A life cycle: how a model is asked for, tested, compared, monitored and described. */
export interface ModelKind extends Contender {
  /** Whether a training run is for this kind. Throws if the config asks for it only in part. */
  isAskedFor(recipe: Recipe, config: ConfigProperties): boolean;
  /** A warning for a run of another kind whose config has this kind's settings. */
  idleSettings?(config: ConfigProperties): string | undefined;
  /** Whether a stored version is of this kind. */
  hasMade(version: ModelVersion): boolean;

  /** Whether scoring gives one row for each row that it is given. */
  answersEachRow: boolean;
  /** Whether predictions and served requests should look like those of the test, so that a change in them is drift. */
  isStationary: boolean;
  /** The checks that this kind gets besides those that all get. */
  checks: Check[];
  fromLog?: FromLog;

  /** Throws unless its models can be ranked by this `retrain.metric`. Absent where the evaluators' metrics apply. */
  requireMetric?: (name: string) => void;

  /** Adds to a transformer's result what the kind needs to know of the rows that it was given. */
  afterTransformer?(config: ConfigProperties, loaded: DataFrame, data: DataFrame): Promise<DataFrame>;
  /** For a recipe without a pipeline: which of the transformer's rows it trains on. */
  trainableRows(config: ConfigProperties, rows: DataFrame): Promise<DataFrame>;
  expectInTraining(config: ConfigProperties): Expectations;
  expectInScoring(pinned: Pinned): Promise<Expectations>;
  /** Values for settings that were left open, by the rows. `live` is the version that the training goes on from. */
  infer?(scope: PlanScope, data: DataFrame, live?: ModelVersion): Promise<ConfigValues | undefined>;
  /** Decides what is trained on and what is tested on. */
  plan(scope: PlanScope, input: PlanInput): Promise<StageOutput<'split'>>;
  /** For one period of a backtest. */
  periodJudge(facts: PeriodFacts, label?: string): Promise<PeriodJudge>;
  /** Outcomes in the form that the version's predictions have, if they come in another. */
  asPredicted?(store: Store, version: ModelVersion, outcomes: DataFrame): Promise<DataFrame>;
  viewLive(matches: Matches, rows: DataFrame): Promise<LiveView>;
  describe(store: Store, version: ModelVersion): Promise<Description>;
  draftRecipe(request: DraftRequest): Promise<Draft>;
}

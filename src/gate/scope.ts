import type { DataChanges } from '../checks/changes.js';
import type { Check } from '../checks/check.js';
import type { StageInput } from '../contracts/stages.js';
import type { Checkpoint, HoldCause } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import type { CodePart } from '../model/model-bundle.js';
import type { StoredScope } from '../model/open-model.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { RecipeInUse } from './same-recipe.js';
import type { RetrainSettings } from './settings.js';
import type { Contest, Verdict } from './verdict.js';

/** A recipe and its config, with the way to stored tables and to the code of other versions. */
export interface GateScope extends StoredScope {
  open(table: Checkpoint): Promise<DataFrame>;
  checkpoint(data: DataFrame): Promise<Checkpoint>;
  as(version: ModelVersion, part: CodePart): Promise<GateScope>;
}

/** All that one comparison works with. */
export interface Gate {
  scope: GateScope;
  inUse: RecipeInUse;
  input: StageInput<'compare'>;
  settings: RetrainSettings;
  checks: Check[];
  changes: DataChanges;
  /** The run's nominal time, where that is not simply its start. */
  tick?: string;
  /** Where models learn from cases: the challenger's cases with the champion's features, from what its transformer gave. */
  casesOfChampion?: (events: Checkpoint) => Promise<Checkpoint>;
  /** These two hear how the champion does today, so that the run can warn of that whatever the verdict. */
  onChampionScore(champion: ModelVersion, contest: Contest): void;
  onChampionPredictions(champion: ModelVersion, outcomes: Outcomes): Promise<void>;
  /** Why the champion's code failed, unless another attempt could go better. */
  explainFailure(error: unknown): string | undefined;
}

export function held(because: string, cause: HoldCause = 'lost'): Verdict {
  return { passed: false, because, cause };
}

/** A hold that only a person can clear. */
export function blocked(because: string): Verdict {
  return held(`${because}, so only "braise models promote" can make it live`, 'blocked');
}

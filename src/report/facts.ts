// Gathers from the store all that a run's report shows.
import { WEBHOOK_KEY } from '../config/keys.js';
import { masked } from '../config/secret-keys.js';
import type { ConfigLayers, ConfigValues } from '../contracts/values.js';
import { findField } from '../data/field.js';
import type { Description } from '../kinds/kind.js';
import { kindOfVersion } from '../kinds/list.js';
import { gateEvidence, type Comparison } from '../gate/verdict.js';
import type { LeaderboardEntry } from '../ml/blend/selection.js';
import { loadStages } from '../ml/persistence.js';
import type { LearningCurve } from '../ml/trees/learning-curve.js';
import { learnerOf, type FeatureImportance } from '../ml/learner.js';
import type { SavedModel } from '../model/saved-model.js';
import { CHECK_PARTS, checkEvidence, type CheckReport } from '../checks/evidence.js';
import type { Summary } from '../model/summary.js';
import type { TrialTable } from '../recipe/search.js';
import type { AliasEvent } from '../registry/aliases.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import { RunLog, type RunRecord } from '../registry/runs.js';
import type { Store } from '../store/store.js';
import { withOwnWords } from './own-words.js';

export interface ModelFacts {
  version: ModelVersion;
  config: ConfigValues;
  stages: string[];
  params: SavedModel['params'];
  summary?: Summary;
  trials?: TrialTable;
  featureImportances?: FeatureImportance[];
  learningCurve?: LearningCurve;
  leaderboard?: LeaderboardEntry[];
  description: Description;
}

export interface RunFacts {
  checks: Record<'train' | 'score', CheckReport[]>;
  comparison?: Comparison;
  record: RunRecord;
  model?: ModelFacts;
  versions: ModelVersion[];
  history: AliasEvent[];
  /** The version that is live now. */
  live?: number;
}

export async function modelFacts(store: Store, version: ModelVersion): Promise<ModelFacts> {
  const { objects } = version;
  const { config, overrides } = await store.getValue<ConfigLayers>(objects.settings);
  const { inputs, features, pipeline = [], params } = await store.getValue<SavedModel>(objects.model);
  const saved = [...features, ...pipeline];
  // A report runs none of the recipe's code, so a stage of the recipe's own is known by its stored parameters alone.
  const learner = learnerOf(saved.map((stage) => (stage.custom ? stage : loadStages([stage]).stages[0])));
  const summary = objects.summary ? await store.getValue<Summary>(objects.summary) : undefined;
  return {
    version,
    // Reports get passed around, and a webhook's URL is often its secret.
    config: masked(
      Object.fromEntries(Object.entries({ ...config, ...overrides }).filter(([key]) => key !== WEBHOOK_KEY)),
    ),
    stages: saved.map(({ type }) => type),
    params,
    summary: summary && withOwnWords(summary, findField(inputs, summary.label)),
    description: await kindOfVersion(version).describe(store, version),
    trials: objects.trials ? await store.getValue<TrialTable>(objects.trials) : undefined,
    featureImportances: learner?.featureImportances,
    learningCurve: learner?.learningCurve,
    leaderboard: learner?.leaderboard,
  };
}

export async function gatherFacts(store: Store, run?: string): Promise<RunFacts> {
  const record = await new RunLog(store).require(run);
  const { workflowId } = record.result;
  const registry = new Registry(store);
  const versions = await registry.versions(record.name);
  const version = versions.find((each) => each.version === record.result.model?.version);
  const history = await registry.history(record.name);
  const evidence = checkEvidence(store, workflowId);
  // What a backtest's checks have left is about its last period alone.
  const parts = record.task === 'backtest' ? [] : CHECK_PARTS;
  const checksOf = async (task: 'train' | 'score'): Promise<CheckReport[]> =>
    (await Promise.all(parts.map((part) => evidence.read(`${task}-${part}`)))).flatMap((seen) => seen ?? []);
  return {
    record,
    model: version && (await modelFacts(store, version)),
    versions,
    history,
    live: await registry.liveNumber(record.name, history).catch(() => undefined),
    checks: { train: await checksOf('train'), score: await checksOf('score') },
    // A reset may have ended before it came to compare again.
    comparison: record.result.stages.some(({ name }) => name === 'compare')
      ? await gateEvidence(store, workflowId).read('comparison')
      : undefined,
  };
}

// A model that predicts for each row of a table: a number, a class, a ranking or a cluster.
// Most processes only ask what it declares, so the code of each step is loaded when that step is reached.
import type { ModelKind } from '../kind.js';

export const tabular: ModelKind = {
  noun: 'a model that predicts for each row',
  isAskedFor: () => true,
  hasMade: () => true,
  answersEachRow: true,
  isStationary: true,
  checks: [],
  trainableRows: async (config, loaded) => (await import('../../automl/no-code.js')).labelledRows(config, loaded),
  expectInTraining: () => ({ subsetColumns: [] }),
  expectInScoring: () => Promise.resolve({ subsetColumns: [] }),
  infer: async (scope, data, live) => (await import('./infer.js')).inferSettings(scope, data, live),
  plan: async (scope, input) => (await import('./split.js')).planSplit(scope, input),
  compare: async (gate, champion) => (await import('../../gate/on-test-rows.js')).compareOnTestRows(gate, champion),
  periodJudge: async (facts, label) => (await import('./judge-period.js')).periodJudge(facts, label),
  viewLive: (matches) => Promise.resolve({ matches }),
  describe: () => Promise.resolve({}),
  draftRecipe: async (request) => (await import('./draft.js')).draftRecipe(request),
};

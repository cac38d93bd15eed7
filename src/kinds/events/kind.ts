// A model that takes a log of events, and says of each entity what it will do next.
// Most processes only ask what it declares, so the code of each step is loaded when that step is reached.
import type { Finding } from '../../checks/findings.js';
import { ENTITY_KEY } from '../../config/event-settings.js';
import { isSameName } from '../../data/field.js';
import type { Expectations, ModelKind } from '../kind.js';
import { featureNames, recordOf } from './design.js';
import { asksForEvents } from './task.js';

/** The kind tells of copies itself. New entities and later times are what any log has. */
function excusing(columns: string[]): Expectations['excuse'] {
  const isUsual = ({ check, column }: Finding): boolean =>
    check === 'duplicates' ||
    (['categories', 'drift', 'units'].includes(check) && columns.some((name) => isSameName(name, column)));
  return (findings) => Promise.resolve(findings.filter((finding) => !isUsual(finding)));
}

export const events: ModelKind = {
  noun: 'a model of events',
  isAskedFor: asksForEvents,
  hasMade: ({ objects }) => objects.cases !== undefined,
  answersEachRow: false,
  // The entities of one moment are older or younger than those of the test, and the season is another.
  isStationary: false,
  checks: [],
  fromLog: {
    caseMaker: async (store, version) => (await import('./request-cases.js')).caseMaker(store, version),
    outcomes: async (store, version, log) => (await import('./outcomes.js')).outcomesInLog(store, version, log),
    features: async (store, version) => featureNames(await recordOf(store, version)),
  },
  trainableRows: (_config, loaded) => Promise.resolve(loaded),
  expectInTraining(config) {
    const [column, groupColumn] = ['events.timeColumn', ENTITY_KEY].map((key) => config.require(key));
    return {
      plan: { by: 'time', column, groupColumn, seed: 0 },
      subsetColumns: [],
      excuse: excusing([column, groupColumn]),
    };
  },
  async expectInScoring({ store, version }) {
    const { task, logs } = (await recordOf(store, version)).design;
    const keys = [task.entity, task.time];
    return { reads: [...keys, ...logs[0].reads], subsetColumns: [], excuse: excusing(keys) };
  },
  plan: async (scope, input) => (await import('./split.js')).splitCases(scope, input),
  compare: async (gate, champion) => (await import('./compare.js')).compareOnCases(gate, champion),
  periodJudge: async (facts) => (await import('./judge-period.js')).periodJudge(facts),
  viewLive: async (matches, rows) => (await import('./by-cut-off.js')).viewByCutOff(matches, rows),
  describe: async (store, version) => (await import('./report.js')).describeCases(store, version),
  draftRecipe: async (request) => (await import('./recipe-source.js')).draftRecipe(request),
};

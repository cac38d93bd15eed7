import { formatNumber } from '../../src/base/text.js';
import { readChanges } from '../../src/checks/changes.js';
import { hasErrorJumped, recordedValue } from '../../src/checks/decline.js';
import { compareModels } from '../../src/gate/compare.js';
import type { Gate } from '../../src/gate/scope.js';
import { retrainSettings } from '../../src/gate/settings.js';
import { gateEvidence } from '../../src/gate/verdict.js';
import { kindOfVersion, kindToTrain } from '../../src/kinds/list.js';
import { samplePredictions } from '../../src/model/summary.js';
import { Registry } from '../../src/registry/registry.js';
import { checkPredictions, checksFor } from '../data-checks.js';
import { describeFailure } from '../failures.js';
import type { StageBody } from '../stage-body.js';

export const compare: StageBody<'compare'> = async (context, input) => {
  const { store, recipe, config, job } = context;
  const { name, now, startedAt } = job.run;
  const champion = await new Registry(store).live(name);
  const kind = kindToTrain(recipe, config);
  const gate: Gate = {
    scope: context,
    inUse: { ...context.stageCode, store },
    input,
    settings: retrainSettings(config),
    checks: checksFor(recipe, kind),
    changes: await readChanges(store, input.changes),
    tick: now === startedAt ? undefined : now,
    onChampionPredictions: (version, outcomes) => checkPredictions(context, version, () => samplePredictions(outcomes)),
    onChampionScore(version, { metric, rival }) {
      if (!hasErrorJumped(version, metric, rival)) return;
      context.raise(
        'champion error',
        `Version ${version.version}'s ${metric} is ${formatNumber(rival)} on the test rows, up from ${formatNumber(recordedValue(version, metric))} when it was made.`,
      );
    },
    explainFailure(error) {
      const { message, permanent, stage } = describeFailure(error);
      return permanent && !stage ? message : undefined;
    },
  };
  const live = champion && { version: champion, kind: kindOfVersion(champion) };
  const comparison = { ...(await compareModels(gate, kind, live)), rival: champion?.version };
  await gateEvidence(store, job.workflowId).write('comparison', comparison);
  const { passed, because, cause, rival } = comparison;
  return { passed, because, cause, rival, rows: input.test.rows };
};

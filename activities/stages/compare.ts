import { formatNumber } from '../../src/base/text.js';
import { compareModels } from '../../src/gate/compare.js';
import type { Gate } from '../../src/gate/scope.js';
import { gateEvidence } from '../../src/gate/verdict.js';
import { samplePredictions } from '../../src/model/summary.js';
import { Registry } from '../../src/registry/registry.js';
import { checkPredictions } from '../data-checks.js';
import { describeFailure } from '../failures.js';
import type { StageBody } from '../stage-body.js';

export const compare: StageBody<'compare'> = async (context, input) => {
  const { store, job } = context;
  const { name, now, startedAt } = job.run;
  const champion = await new Registry(store).live(name);
  const gate: Gate = {
    scope: context,
    inUse: { ...context.stageCode, store },
    input,
    name,
    tick: now === startedAt ? undefined : now,
    onChampionPredictions: (outcomes) => checkPredictions(context, champion!, () => samplePredictions(outcomes)),
    onErrorJump: ({ metric, rival }) =>
      context.raise(
        'champion error',
        `Version ${champion!.version}'s ${metric} is ${formatNumber(rival)} on the test rows, up from ${formatNumber(champion!.metrics[metric]!)} when it was made.`,
      ),
    explainFailure(error) {
      const { message, permanent, stage } = describeFailure(error);
      return permanent && !stage ? message : undefined;
    },
  };
  const comparison = { ...(await compareModels(gate, champion)), rival: champion?.version };
  await gateEvidence(store, job.workflowId).write('comparison', comparison);
  const { passed, because, cause, rival } = comparison;
  return { passed, because, cause, rival, rows: input.test.rows };
};

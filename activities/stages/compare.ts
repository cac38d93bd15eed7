import { compareModels, type GateHooks } from '../../src/gate/compare.js';
import { gateEvidence } from '../../src/gate/verdict.js';
import { samplePredictions } from '../../src/monitoring/summary.js';
import { Registry } from '../../src/registry/registry.js';
import { checkPredictions } from '../data-checks.js';
import { describeFailure } from '../failures.js';
import type { StageBody } from '../stage-body.js';

export const compare: StageBody<'compare'> = async (context, input) => {
  const { store, job } = context;
  const champion = await new Registry(store).live(job.run.name);
  const hooks: GateHooks = {
    onChampionPredictions: (outcomes) => checkPredictions(context, champion!, () => samplePredictions(outcomes)),
    explainFailure(error) {
      const { message, permanent, stage } = describeFailure(error);
      return permanent && !stage ? message : undefined;
    },
  };
  const comparison = { ...(await compareModels(context, input, champion, hooks)), rival: champion?.version };
  await gateEvidence(store, job.workflowId).write('comparison', comparison);
  return { passed: comparison.passed, because: comparison.because, rival: champion?.version, rows: input.test.rows };
};

import { ConfigProperties } from '../../../../src/config/properties.js';
import { stored } from '../../../../src/data/stored.js';
import { gatherToTrain } from '../../../../src/kinds/events/gather.js';
import { queryOf } from '../../../../src/kinds/events/log.js';
import { planTraining } from '../../../../src/kinds/events/plan-training.js';
import { casesOfCutOffs } from '../../../../src/kinds/events/work.js';
import { ASKED, LAPSE } from '../../../support/events.js';

/** What the stages of a model of events get, with tables in memory for checkpoints. */
export function scopeOf(session, settings = {}) {
  const warnings = [];
  const config = new ConfigProperties({ ...ASKED, 'evaluation.labelColumn': LAPSE, ...settings });
  const checkpoint = async (data) => {
    const table = await stored(data);
    return { ref: 'table', rows: await table.count(), table };
  };
  return {
    session,
    config,
    warnings,
    checkpoint,
    warn: (text) => warnings.push(text),
    open: async ({ table }) => table,
  };
}

export async function casesAt(scope, work, cutOffs) {
  const logs = await Promise.all(work.logs.map(({ table }) => queryOf(table)));
  return (await casesOfCutOffs(scope.session, work.design, logs, cutOffs)).cases;
}

export async function plan(scope, log, live) {
  return planTraining(scope, await scope.checkpoint(log), live);
}

export async function gather(scope, log) {
  const work = await plan(scope, log);
  return gatherToTrain(scope, work, await casesAt(scope, work, work.cutOffs));
}

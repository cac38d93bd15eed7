// In a backtest, a model of events scores the log as it stood when the period began. The whole log tells what came of that.
import { rowsBefore } from '../../backtest/calendar.js';
import { transformed, type PeriodFacts, type PeriodJudge } from '../../backtest/period.js';
import { once } from '../../base/once.js';
import { AS_OF } from '../../config/event-settings.js';
import { quoteName } from '../../data/sql.js';
import { judgeOnRows } from '../tabular/judge-period.js';
import { stored } from '../../data/stored.js';
import { featureNames, recordOf } from './design.js';
import { describedCases, storedInputs } from './inputs.js';
import { frameOf, queryOf } from './log.js';
import { readOutcomes } from './outcomes.js';
import { activeCases } from './queries.js';
import { readDays, spanOf } from './span.js';
import { labelName } from './task.js';

export function periodJudge(facts: PeriodFacts): PeriodJudge {
  const { period, column, atItsEnd, inHindsight } = facts;
  const { scope } = atItsEnd;
  const past = once(() => transformed({ scope, loaded: rowsBefore(atItsEnd.loaded, column, Date.parse(period.from)) }));
  return async (version) => {
    const record = await recordOf(scope.store, version);
    const { design } = record;
    const inputs = await storedInputs(scope, record, await past());
    const span = spanOf((await readDays(inputs.logs[0])).days, design.logs[0].reading.isDaily);
    if (!span) return undefined;
    const outcomes = await readOutcomes(design, await transformed(inHindsight));
    const cases = activeCases(design, await queryOf(inputs.logs[0]), [span.end]);
    const table = await describedCases(record, inputs, cases, await queryOf(outcomes.log));
    const isKnown = `${outcomes.covers(AS_OF)} and ${quoteName(labelName(design.task))} is not null`;
    const rows = await stored(await frameOf(scope.session, `select * from (${table}) where ${isKnown}`));
    const score = await judgeOnRows({ scope, rows }, facts)(version);
    // Versions may have different features, and their predictions go into one table.
    return score && { ...score, predictions: async () => (await score.predictions()).drop(...featureNames(record)) };
  };
}

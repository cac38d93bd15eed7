// The gate for models of events: both are judged on the challenger's test cases, each with its own features.
import { isDeepStrictEqual } from 'node:util';
import type { Checkpoint } from '../../contracts/values.js';
import type { Contests } from '../../gate/compare.js';
import { compareOnTestRows } from '../../gate/on-test-rows.js';
import { blocked, type Gate } from '../../gate/scope.js';
import type { Verdict } from '../../gate/verdict.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { recordOf, type CaseRecord } from './design.js';
import { describedCases, storedInputs } from './inputs.js';
import { frameOf, queryOf } from './log.js';
import { casesIn } from './queries.js';

const featuresOf = ({ design, tables, calendar }: CaseRecord): unknown => [design, tables, calendar];

export async function compareOnCases(gate: Gate, champion: ModelVersion | undefined): Promise<Contests | Verdict> {
  const { scope, input } = gate;
  if (!champion) return compareOnTestRows(gate, champion);
  if (!input.cases) throw new Error('A challenger of events comes without the record of its cases.');
  const ours = await scope.store.getValue<CaseRecord>(input.cases);
  const theirs = await recordOf(scope.store, champion);
  const [asked, askedBefore] = [ours, theirs].map(({ design: { task, label } }) => [
    task.entity,
    task.horizon,
    label.sql,
  ]);
  if (!isDeepStrictEqual(asked, askedBefore))
    return blocked(`version ${champion.version} has another entity, label or horizon`);

  const casesOfChampion = async (events: Checkpoint): Promise<Checkpoint> => {
    if (events.ref === ours.source && isDeepStrictEqual(featuresOf(ours), featuresOf(theirs))) return input.data;
    const inputs = await storedInputs(scope, theirs, await scope.open(events));
    const cases = casesIn(ours.design, await queryOf(await scope.open(input.data)));
    const query = await describedCases(theirs, inputs, cases, await queryOf(inputs.logs[0]));
    return scope.checkpoint(await frameOf(scope.session, query));
  };
  return compareOnTestRows({ ...gate, casesOfChampion }, champion);
}

// The gate: whether a challenger should take the champion's place. The model's kind compares the two, and the checks may hold it.
import type { Win } from '../checks/gate-facts.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import { DamagedError } from '../store/documents.js';
import { holdBeforeComparing, holdFirstModel, holdWinner } from './holds.js';
import { blocked, type Gate } from './scope.js';
import type { Comparison, Verdict } from './verdict.js';

/** How a challenger fared. It faces the champion, or the baseline if there is none. */
export interface Contests {
  metric: string;
  againstBaseline?: Comparison;
  againstChampion?: Comparison;
  /** Present if it beat the champion. */
  win?: Win;
}

/** What the gate needs of a kind of model. */
export interface Contender {
  /** As in "version 3 is a forecast". */
  noun: string;
  /** The champion is of the same kind. A challenger that cannot be judged at all gets a hold in place of contests. */
  compare(gate: Gate, champion: ModelVersion | undefined): Promise<Contests | Verdict>;
}

async function requireWhole({ scope }: Gate, champion: ModelVersion): Promise<void> {
  await new Registry(scope.store).verify(champion).catch((error: unknown) => {
    if (!(error instanceof DamagedError)) throw error;
    throw new DamagedError(
      `Version ${champion.version}, the champion, cannot be compared with: ${error.message.split('. ')[0]}. ` +
        `Restore that from a backup and retrain, or make another version live with "braise models promote ${champion.name} VERSION".`,
    );
  });
}

/** A version that is live, with its kind. */
export interface Champion {
  version: ModelVersion;
  kind: Contender;
}

async function holdAtOnce(gate: Gate, kind: Contender, champion: Champion | undefined): Promise<Verdict | undefined> {
  if (!champion) return holdFirstModel(gate);
  const { version } = champion;
  await requireWhole(gate, version);
  const hold = await holdBeforeComparing(gate, version);
  if (hold || champion.kind === kind) return hold;
  return blocked(`version ${version.version} is ${champion.kind.noun}, and it is not`);
}

export async function compareModels(gate: Gate, kind: Contender, champion: Champion | undefined): Promise<Comparison> {
  const contests = (await holdAtOnce(gate, kind, champion)) ?? (await kind.compare(gate, champion?.version));
  if ('passed' in contests) return contests;
  const { metric, againstBaseline, againstChampion, win } = contests;
  const hold = champion && win && (await holdWinner(gate, champion.version, win));
  const verdict = hold ?? againstChampion ?? againstBaseline ?? { passed: true, because: 'it is the first model' };
  return { ...verdict, metric, baseline: againstBaseline?.baseline };
}

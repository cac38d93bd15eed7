// Reasons to hold a challenger that no test rows can answer. On an export with a fault, the model that was trained on the
// fault does best.
import { formatNumber, formatPercent, formatTime, plural } from '../base/text.js';
import { ConfigProperties } from '../config/properties.js';
import { planOrNone } from '../config/resampling.js';
import { setting } from '../config/settings.js';
import type { ConfigLayers } from '../contracts/values.js';
import { findField, foldName, type Field } from '../data/field.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import { lastTimeOf } from '../evaluation/splits.js';
import type { DataChanges } from '../checks/table-under-check.js';
import type { Usage } from '../model/usage.js';
import { rollbacksIn } from '../registry/aliases.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import { DamagedError } from '../store/documents.js';
import type { GateMetric } from './metrics.js';
import { hasSameRecipe } from './same-recipe.js';
import { blocked, held, type Gate } from './scope.js';
import { spelling } from './truth-columns.js';
import type { Contest, Verdict } from './verdict.js';

/** A model that is this much worse than the champion was on its own test rows has lost something. */
const MUCH_WORSE = 0.1;
/** A tick that waited its turn for this long is no backfill. */
const SAME_TIME_MS = 60_000;
const ERROR_JUMP = 3;
/** To add one amount to this share of the labels is to measure another thing, and no correction. */
const MOST_ROWS = 0.5;

/** By how much a value is worse than what a version scored when it was made, as a share. NaN if it has no such metric. */
export function lossSince({ metrics }: ModelVersion, { name, higherIsBetter }: GateMetric, value: number): number {
  const recorded = metrics[name] ?? NaN;
  return (higherIsBetter ? recorded - value : value - recorded) / Math.abs(recorded);
}

async function rolledBack({ scope, inUse, name }: Gate): Promise<number | undefined> {
  const registry = new Registry(scope.store);
  const isSame = async (number: number): Promise<boolean> => {
    const version = (await registry.readIntact(name, [number])).at(0);
    // Rolling back is the way out of a version that the store has lost.
    return (
      version !== undefined &&
      hasSameRecipe(inUse, version, 'keys in use').catch((error: unknown) =>
        error instanceof DamagedError ? false : Promise.reject(error as Error),
      )
    );
  };
  for (const { version, promotedSince } of rollbacksIn(await registry.history(name)).reverse()) {
    if ((await isSame(version)) && !(await Promise.all(promotedSince.map(isSame))).includes(true)) return version;
  }
  return undefined;
}

/** What holds the challenger before it is compared at all. */
export async function objectToRun(
  gate: Gate,
  champion: ModelVersion,
  changes: DataChanges,
): Promise<Verdict | undefined> {
  const who = `version ${champion.version}`;
  const asOf = champion.asOf ?? champion.createdAt;
  const isOldData =
    champion.lineage?.data !== gate.input.loaded.ref && Date.parse(asOf) - Date.parse(gate.tick ?? asOf) > SAME_TIME_MS;
  if (isOldData)
    return held(
      `it was trained as of ${formatTime(new Date(gate.tick!).toISOString())}, and ${who} as of ${formatTime(asOf)}`,
      'unsettled',
    );

  const undone = await rolledBack(gate);
  if (undone !== undefined) return blocked(`it has the code and config of version ${undone}, which was rolled back`);

  const [rescaled] = changes.rescaled;
  if (rescaled) return blocked(`the units of "${rescaled.column}" seem to have changed`);

  if (changes.hasOtherClasses)
    return blocked(`${who} predicts another label than the new rows have, or the same one spelled otherwise`);

  if (changes.placeholder !== undefined)
    return blocked(
      `many new rows have the label ${formatNumber(changes.placeholder)}, which may stand for one that is not in yet`,
    );

  // Whoever changes the recipe is there to see what the data is.
  if (!(await hasSameRecipe(gate.inUse, champion))) return undefined;
  if (changes.cutFrom)
    return blocked(`the data is cut short, from ${plural(changes.cutFrom, 'row')}, and has no new one`);
  if (changes.lostShare) return blocked(`${formatPercent(changes.lostShare)} of ${who}'s rows are gone from the data`);
  const lastTime = await lastTimeOf(await gate.scope.open(gate.input.data), planOrNone(gate.scope.config));
  const endsEarlier = lastTime !== undefined && lastTime < (champion.lineage?.lastTime ?? -Infinity);
  return endsEarlier ? blocked(`its data ends earlier than ${who}'s`) : undefined;
}

/** For a challenger that won on old rows whose values have changed. `loss` is its `lossSince` the champion. */
export function objectToRevisions(
  { revisions }: DataChanges,
  label: string | undefined,
  loss: number,
): Verdict | undefined {
  const relabelled = revisions.find(({ column }) => foldName(column) === foldName(label ?? ''));
  if (relabelled?.offset && relabelled.share >= MOST_ROWS)
    return blocked(
      `"${relabelled.column}" has moved by ${formatNumber(relabelled.offset)} in ${formatPercent(relabelled.share)} of the old rows`,
    );
  if (relabelled) {
    const because = `"${relabelled.column}" has changed in ${formatPercent(relabelled.share)} of the old rows, and is harder to predict since`;
    return loss > MUCH_WORSE ? blocked(because) : undefined;
  }
  const scrambled = revisions.find(({ isScrambled }) => isScrambled);
  return (
    scrambled &&
    blocked(
      `"${scrambled.column}" has other values in ${formatPercent(scrambled.share)} of the old rows, whose labels are the same`,
    )
  );
}

/** Corrections make labels easier to predict. `loss` is the challenger's `lossSince` the champion, on the new rows. */
export function objectToRelabelling({ relabelled }: DataChanges, loss: number): Verdict | undefined {
  if (!relabelled || !(loss > MUCH_WORSE)) return undefined;
  return blocked(
    `the label has changed in ${plural(relabelled, 'recent row')}, and the new rows are harder to predict since`,
  );
}

/** Whether a model's error is several times what a version's was on its own test rows. */
export function hasErrorJumped({ metrics }: ModelVersion, metric: string, value: number): boolean {
  return ['RMSE', 'MAE', 'LOG_LOSS'].includes(metric) && value > ERROR_JUMP * (metrics[metric] || Infinity);
}

function describeJump({ metrics, version }: ModelVersion, metric: string, value: number): string {
  return `both models miss the test rows by far, with its ${metric} at ${formatNumber(value)} where version ${version} had ${formatNumber(metrics[metric]!)}`;
}

/** Faulty new rows make the champion miss by even more, so the model that has learned them wins. */
export function objectToErrorJump(champion: ModelVersion, metric: string, value: number): Verdict | undefined {
  if (!hasErrorJumped(champion, metric, value)) return undefined;
  return blocked(`${describeJump(champion, metric, value)}, as if the data had a fault`);
}

/**
 * `own` and `rival` are the two models' values on the champion's own test rows, which are loaded as they were. If the
 * champion does worse on those now, the transformer has changed them. A feature that ages harms it slowly, and alone.
 */
export function objectToOtherSource(
  champion: ModelVersion,
  metric: GateMetric,
  own: number,
  rival: number,
): Verdict | undefined {
  const haveBothLost = [own, rival].every((value) => lossSince(champion, metric, value) > MUCH_WORSE);
  if (!haveBothLost && !hasErrorJumped(champion, metric.name, rival)) return undefined;
  const [was, is] = [champion.metrics[metric.name]!, rival].map(formatNumber);
  return blocked(
    `version ${champion.version}'s ${metric.name} on its own test rows has gone from ${was} to ${is}, as if a table that the transformer joins had a fault`,
  );
}

/** A refit learns the test rows too, and no test follows. That is too bold where both models fail on them alike. */
export function objectToRefit(champion: ModelVersion, { metric, challenger, gain }: Contest): Verdict | undefined {
  if (!hasErrorJumped(champion, metric, challenger) || gain.value >= MUCH_WORSE) return undefined;
  return held(`${describeJump(champion, metric, challenger)}, and a refit would learn from those rows`, 'unsettled');
}

/** Whether the classes are spelled anew, so that the champion would be wrong whatever it said. `known` are its own. */
export function areRespelled(outcomes: Outcomes, known: string[] = []): boolean {
  if (outcomes.kind !== 'classification') return false;
  const namesOf = (values: Float64Array): string[] => [...new Set(values)].flatMap((at) => outcomes.classes[at] ?? []);
  const present = namesOf(outcomes.labels);
  const predicted = namesOf(outcomes.predictions);
  const own = known.length > 0 ? known : predicted;
  const added = present.filter((text) => !own.includes(text));
  // Where the label's type has changed, the champion's predictions cannot even be read as classes.
  const isGone = predicted.some((text) => !present.includes(text)) || !own.some((text) => present.includes(text));
  return added.length > 0 && (isGone || added.some((text) => own.some((other) => spelling(other) === spelling(text))));
}

/** A column that gives the label away wins any comparison. `read` are the columns that the champion reads. */
export async function objectToLeak(
  gate: Gate,
  champion: ModelVersion,
  usage: Usage,
  read: string[],
): Promise<Verdict | undefined> {
  const { store, config } = gate.scope;
  const ignored = setting(config, 'checks.ignore');
  const leaks = usage.leaks.filter((name) => !read.includes(name) && !ignored.includes(name));
  if (leaks.length === 0) return undefined;
  const layers = await store.getValue<ConfigLayers>(champion.objects.settings);
  const excluded = setting(new ConfigProperties({ ...layers.config, ...layers.overrides }), 'exclude').map(foldName);
  const isSame = await hasSameRecipe(gate.inUse, champion);
  const leak = leaks.find((name) => isSame || excluded.includes(foldName(name)));
  return leak === undefined
    ? undefined
    : blocked(`it uses "${leak}", which gives the label away and which version ${champion.version} does without`);
}

/** The columns that the challenger reads, and that neither the champion's table nor the one before this had. */
export async function newColumns(gate: Gate, champion: ModelVersion, usage: Usage): Promise<string[]> {
  const { store } = gate.scope;
  const schemaOf = ({ objects }: ModelVersion): Promise<Field[]> => store.getValue<Field[]>(objects.schema);
  const loaded = await (await gate.scope.open(gate.input.loaded)).schema();
  const had = await schemaOf(champion);
  const added = usage.reads.filter((name) => findField(loaded, name) && !findField(had, name));
  if (added.length === 0 || !(await hasSameRecipe(gate.inUse, champion))) return [];
  // The first is the challenger itself.
  const [, previous] = await new Registry(store).latest(gate.name, 2);
  const before = previous ? await schemaOf(previous) : had;
  return added.filter((name) => !findField(before, name));
}

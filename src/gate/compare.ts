import { formatCount, plural, shorten } from '../base/text.js';
import type { StageInput } from '../contracts/stages.js';
import type { Checkpoint } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf } from '../data/field.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { METRICS } from '../evaluation/metrics.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import { expectDataFrame } from '../ml/trained-model.js';
import type { StoredScope } from '../model/open-model.js';
import { componentFor } from '../recipe/recipe.js';
import { usesDefault } from '../recipe/run-evaluator.js';
import type { ModelVersion } from '../registry/model-version.js';
import { measureGain, type ModelScore } from './bootstrap.js';
import { baselineFor, defaultMetric, gateMetric, labelsDiffer, modelScoreOf, type GateMetric } from './metrics.js';
import { ModelUnderTest } from './model-under-test.js';
import { findRows, keysOf, seenInTraining, takeRows, type TrainingKeys } from './rows.js';
import { retrainSettings, type RetrainSettings } from './settings.js';
import { judgeAgainstBaseline, judgeAgainstChampion, type Comparison, type Contest, type Verdict } from './verdict.js';

type Input = StageInput<'compare'>;

/** A recipe and its config, with the way to stored tables and to the code of other versions. */
export interface GateScope extends StoredScope {
  open(table: Checkpoint): Promise<DataFrame>;
  checkpoint(data: DataFrame): Promise<Checkpoint>;
  as(version: ModelVersion, part: 'transformerCode' | 'modelCode'): Promise<GateScope>;
}

export interface GateHooks {
  onChampionPredictions(outcomes: Outcomes): Promise<void>;
  /** Why the champion failed, unless another attempt could go better. */
  explainFailure(error: unknown): string | undefined;
}

const held = (because: string): Verdict => ({ passed: false, because });
const BY_HAND = 'so only "braise models promote" can replace it';

async function contest(metric: GateMetric, own: ModelScore, rival: ModelScore): Promise<Contest> {
  const gain = await measureGain(own, rival, metric.higherIsBetter);
  return { metric: metric.name, rows: own.entries, challenger: own.value, rival: rival.value, gain };
}

async function againstBaseline(challenger: ModelUnderTest, wanted: GateMetric): Promise<Comparison | undefined> {
  const predictions = await challenger.predictions();
  if (predictions instanceof UndefinedMetric)
    return held(
      `it has no naive baseline, as ${predictions.reason}; name the label with --label, or set retrain.baseline=false`,
    );
  const { outcomes, baseline } = predictions;
  // Clusters have none.
  if (!baseline) return undefined;
  const fits = wanted.builtIn && METRICS[wanted.builtIn].kind === outcomes.kind;
  const [name, naive] = baselineFor(fits ? wanted.builtIn : undefined, { outcomes, baseline });
  const [own, rival] = [modelScoreOf(name, outcomes), modelScoreOf(name, naive)];
  if (own instanceof UndefinedMetric) return held(`its ${name} is undefined, as ${own.reason}`);
  if (rival instanceof UndefinedMetric) return held(`the naive baseline's ${name} is undefined, as ${rival.reason}`);
  const result = await contest(gateMetric(name, undefined, false), own, rival);
  return { ...judgeAgainstBaseline(result), baseline: result };
}

/** The test rows that the champion has not trained on, as each model's own transformer gives them. */
async function sharedRows(context: GateScope, input: Input, champion: ModelVersion) {
  const theirs = await context.as(champion, 'transformerCode');
  const transformer = componentFor(theirs.recipe, 'transformer', 'train');
  const loaded = await theirs.open(input.loaded);
  const made = transformer ? expectDataFrame(await transformer.transform(theirs.config, loaded), 'transform') : loaded;
  const stored = transformer ? await theirs.checkpoint(made) : input.loaded;
  const all = await theirs.open(stored);
  const test = await context.open(input.test);
  const { store } = context;
  const own = await store.getValue<TrainingKeys>(input.trainingKeys);
  const trained = await store.getValue<TrainingKeys>(champion.objects.trainingKeys);
  const [fields, loadedFields] = [await test.schema(), await loaded.schema()];
  // Derived columns mean the same only where the two transformers gave the same table.
  const telling = fields.filter(
    ({ name }) => stored.ref === input.data.ref || findField(loadedFields, name) || own.columns.includes(name),
  );
  const positions = await findRows(test, all, namesOf(telling));
  const found = [...positions.keys()].filter((row) => positions[row] >= 0);
  const seen = seenInTraining(
    trained.keys,
    await keysOf(all, trained.columns),
    found.map((row) => positions[row]),
  );
  const rows = found.filter((_, i) => !seen[i]);
  return {
    counts: { test: input.test.rows, found: found.length, unseen: rows.length },
    own: takeRows(test, rows),
    theirs: takeRows(
      all,
      rows.map((row) => positions[row]),
    ),
  };
}

async function againstChampion(
  context: GateScope,
  input: Input,
  champion: ModelVersion,
  metric: GateMetric,
  settings: RetrainSettings,
  hooks: GateHooks,
): Promise<Comparison> {
  const who = `version ${champion.version}`;
  const rows = await sharedRows(context, input, champion);
  const { test, found, unseen } = rows.counts;
  if (unseen < settings.minRows) {
    const cause =
      found < settings.minRows
        ? `${who}'s transformer gives only ${formatCount(found)}`
        : `${who} trained on all but ${formatCount(unseen)}`;
    return held(`${cause} of its ${plural(test, 'test row')}, and a comparison needs ${formatCount(settings.minRows)}`);
  }
  const challenger = await ModelUnderTest.of(context, context, input.model, rows.own);
  const rival = await ModelUnderTest.of(
    context,
    await context.as(champion, 'modelCode'),
    champion.objects.model,
    rows.theirs,
  );
  const [ownPredictions, rivalPredictions] = [await challenger.predictions(), await rival.predictions()];
  if (!(ownPredictions instanceof UndefinedMetric || rivalPredictions instanceof UndefinedMetric)) {
    if (labelsDiffer(ownPredictions.outcomes, rivalPredictions.outcomes) > 0.01)
      return held(`${who} predicts another label, ${BY_HAND}`);
    await hooks.onChampionPredictions(rivalPredictions.outcomes);
  }
  const metrics = {
    challenger: await challenger.scalars(),
    champion: await rival.scalars(),
    baseline: await challenger.baseline(),
  };
  const [own, other] = [await challenger.score(metric), await rival.score(metric)];
  if (own instanceof UndefinedMetric) return { ...held(`its ${metric.name} is undefined, as ${own.reason}`), metrics };
  if (other instanceof UndefinedMetric)
    return { ...held(`${who}'s ${metric.name} is undefined, as ${other.reason}, ${BY_HAND}`), metrics };
  const result = await contest(metric, own, other);
  return {
    ...judgeAgainstChampion(result, champion.version, settings),
    champion: result,
    metrics,
    leftOut: test - unseen,
  };
}

export async function compareModels(
  context: GateScope,
  input: Input,
  champion: ModelVersion | undefined,
  hooks: GateHooks,
): Promise<Comparison> {
  const settings = retrainSettings(context.config);
  const { rows } = input.test;
  if (rows < settings.minRows)
    return held(`it has only ${plural(rows, 'test row')}, and the gate needs ${formatCount(settings.minRows)}`);
  const challenger = await ModelUnderTest.of(context, context, input.model, await context.open(input.test));
  const name = settings.metric || defaultMetric(await challenger.scalars());
  const metric = gateMetric(name, settings.direction, !usesDefault(context.recipe, 'evaluate'));
  const own = await challenger.score(metric);
  if (own instanceof UndefinedMetric) return held(`its ${metric.name} is undefined, as ${own.reason}`);

  const baseline = settings.baseline ? await againstBaseline(challenger, metric) : undefined;
  if (!champion) return { metric: metric.name, ...(baseline ?? { passed: true, because: 'it is the first model' }) };
  const contested = await againstChampion(context, input, champion, metric, settings, hooks).catch((error: unknown) => {
    const message = hooks.explainFailure(error);
    if (message === undefined) throw error;
    return held(
      `version ${champion.version} fails on the new data (${shorten(message.split('\n')[0], 300)}), ${BY_HAND}`,
    );
  });
  return { metric: metric.name, ...baseline, ...contested, ...(baseline?.passed === false && baseline) };
}

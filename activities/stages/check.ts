import { planOrNone } from '../../src/config/resampling.js';
import type { StageInput } from '../../src/contracts/stages.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { lastTimeOf } from '../../src/evaluation/splits.js';
import { besideComingRows } from '../../src/kinds/forecast/coming-rows.js';
import { forecastTask } from '../../src/kinds/forecast/task.js';
import { findUnchanged, hashInputs } from '../../src/gate/unchanged.js';
import type { Tables } from '../../src/model/fingerprints.js';
import { checkScorable, scoreBeside } from '../../src/model/name-clashes.js';
import { inputsOf, openModel } from '../../src/model/open-model.js';
import { checkScoringTable, checkTrainingTable, memoryOf } from '../../src/checks/check-table.js';
import { DataChecker, checkSettings } from '../../src/checks/findings.js';
import type { Profile } from '../../src/model/profile.js';
import { checkResults } from '../../src/recipe/check-results.js';
import { Catalog } from '../../src/registry/catalog.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import type { Reads } from '../../src/store/cache.js';
import { DamagedError } from '../../src/store/documents.js';
import { refuseLossAhead } from '../ahead-of-save.js';
import { needsOf, refuseBreaking, reportFindings } from '../data-checks.js';
import { checkChoices } from '../selection.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** How many of the latest versions say how large the table has lately been. */
const RECENT = 6;
const RECENT_PROFILES = 3;

type Input = StageInput<'check'>;

async function tablesOf(context: StageContext, input: Input): Promise<Tables> {
  return { loaded: await context.open(input.loaded), data: await context.open(input.data) };
}

function memoryRefs(version: ModelVersion | undefined): unknown[] {
  return [version?.objects.profile, version?.objects.summary, version?.objects.usage];
}

async function checkScoring(context: StageContext, input: Input): Promise<void> {
  const { store, config } = context;
  const { version } = context.stageCode;
  const { breaking, ...found } = await context.cached(
    [memoryRefs(version), version?.objects.model, context.code],
    async () => {
      const checker = new DataChecker(checkSettings(config));
      const memory = await memoryOf(store, config, version);
      const [tables, needs] = [await tablesOf(context, input), await needsOf(context)];
      const run = (own: DataChecker, rows: Tables) => checkScoringTable(own, rows, memory, needs);
      const breaking = await run(checker, tables);
      return {
        breaking,
        findings: await besideComingRows(checker, tables, needs.forecast, run),
        shifts: checker.shifts,
      };
    },
  );
  await reportFindings(context, 'data', { ...found, against: version?.version });
  // Nobody is there to read a warning before the last good output is replaced.
  if (context.task === 'score' && context.job.run.schedule !== undefined) refuseBreaking(breaking);
}

async function checkOutputTakes(context: StageContext, input: Input): Promise<void> {
  const { version, bundle } = context.stageCode;
  const score = async (rows: DataFrame): Promise<DataFrame | undefined> => {
    const scope = bundle ? await context.as(version!, 'modelCode') : context;
    const [model, inputs] = [
      await openModel(scope, version!.objects.model),
      await inputsOf(scope, version!.objects.model),
    ];
    return (await checkScorable(model, inputs, rows)) ? scoreBeside(model, inputs, rows, () => undefined) : undefined;
  };
  const { data, loaded } = await tablesOf(context, input);
  await checkResults(context, (id) => new Catalog(context.store).connect(id), data, score, loaded);
}

async function checkTraining(context: StageContext, input: Input, live: ModelVersion | undefined) {
  const { store, config, job } = context;
  const latest = await new Registry(store).latest(job.run.name, RECENT);
  const recent = latest.filter(
    ({ version, asOf }) => live && version >= live.version && !(Date.parse(asOf ?? '') > Date.parse(job.run.now)),
  );
  const mostRows = Math.max(0, ...recent.map(({ lineage }) => lineage?.rows ?? 0));
  const profiles = new Map(recent.map(({ lineage, objects }) => [lineage?.data, objects.profile]));
  profiles.delete(input.loaded.ref);
  const refs = [...profiles.values()].flatMap((ref) => ref ?? []).slice(0, RECENT_PROFILES);
  const previous = refs.find((ref) => ref !== profiles.get(live?.lineage?.data));
  const forecast = forecastTask(context.recipe, config);

  return context.cached([memoryRefs(live), refs, mostRows, forecast], async () => {
    const checker = new DataChecker(checkSettings(config), 'train');
    const tables = await tablesOf(context, input);
    const plan = planOrNone(config);
    const earlier = await Promise.all(refs.map((ref) => store.getValue<Profile>(ref).catch(() => undefined)));
    const memory = await memoryOf(store, config, live);
    const lately = {
      latest: earlier[refs.indexOf(previous ?? '')],
      recent: earlier.flatMap((profile) => profile ?? []),
      mostRows,
      plan,
    };
    const run = (own: DataChecker, rows: Tables) => checkTrainingTable(own, rows, memory, lately);
    const { profile, distinctRows, changes } = await run(checker, tables);
    return {
      found: { findings: await besideComingRows(checker, tables, forecast, run), shifts: checker.shifts },
      profile: await store.putValue(profile, 'the profile'),
      changes: await store.putValue(changes, 'the changes'),
      size: { rows: distinctRows, lastTime: await lastTimeOf(tables.data, plan) },
    };
  });
}

/** Training is how a damaged model is replaced, so the damage does not stop it. The gate will not pass over it. */
async function checkAgainstLive(context: StageContext, input: Input) {
  try {
    const live = await new Registry(context.store).live(context.job.run.name);
    return { live, checked: await checkTraining(context, input, live) };
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    const checked = await checkTraining(context, input, undefined);
    context.warn(`The data was not checked against the live model. ${error.message}`);
    return { checked };
  }
}

export const check: StageBody<'check'> = async (context, input) => {
  const { store, stageCode, job } = context;
  const { name, kind, noCache, execution } = job.run;
  if (context.task !== 'train') {
    await checkScoring(context, input);
    if (context.task === 'score') await checkChoices(context, await context.open(input.data));
    if (context.task === 'score') await refuseLossAhead(context, await context.open(input.data));
    await checkOutputTakes(context, input);
    return { idle: true };
  }
  const { live, checked } = await checkAgainstLive(context, input);
  const { found, profile, changes, size } = checked;
  await reportFindings(context, 'data', { ...found, against: live?.version });

  const table = input.data.ref;
  const lineage = { data: input.loaded.ref, inputs: hashInputs(table, stageCode), table, ...size };
  const maySkip = kind === 'retrain' && !noCache && !execution.wasReset;
  const retraining = { ...stageCode, store, name, lineage, stillHolds: (reads: Reads) => context.stillHolds(reads) };
  const sameAs = maySkip ? await findUnchanged(retraining) : undefined;
  return { profile, changes, lineage, sameAs, live: live?.version, idle: true };
};

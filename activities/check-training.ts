// The checks of the rows that a run is about to train on.
import type { Findings } from '../src/checks/findings.js';
import type { DataChanges } from '../src/checks/changes.js';
import { checkTrainingTable } from '../src/checks/training-table.js';
import { planOrNone } from '../src/config/resampling.js';
import type { Ref } from '../src/contracts/values.js';
import { kindToTrain } from '../src/kinds/list.js';
import type { Tables } from '../src/model/fingerprints.js';
import { memoryOf, memoryRefs } from '../src/model/memory.js';
import type { Profile } from '../src/model/profile.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { Registry } from '../src/registry/registry.js';
import { DamagedError } from '../src/store/documents.js';
import { checkByRecipe } from './check-by-recipe.js';
import { newFindings, reportFindings } from './data-checks.js';
import type { StageContext } from './stage-context.js';

/** How many of the latest versions say how large the table has lately been, and how many of their profiles are read. */
const RECENT_VERSIONS = 6;
const RECENT_PROFILES = 3;

/** The tables that were trained on since the live model's, up to this run's time. `loaded` is this run's table. */
async function recentTables({ store, job }: StageContext, live: ModelVersion | undefined, loaded: Ref) {
  const registry = new Registry(store);
  const latest = await registry.latest(job.run.name, RECENT_VERSIONS);
  const isLater = ({ asOf = '' }: ModelVersion): boolean => Date.parse(asOf) > Date.parse(job.run.now);
  const versions = latest.filter((version) => live && version.version >= live.version && !isLater(version));
  const profiles = new Map(versions.map(({ lineage, objects }) => [lineage?.data, objects.profile]));
  profiles.delete(loaded);
  const refs = [...profiles.values()].flatMap((ref) => ref ?? []).slice(0, RECENT_PROFILES);
  const blocks = (live ? await registry.history(live.name) : []).filter(({ cause }) => cause === 'blocked');
  const blocked = versions.filter(
    (each) => each.version !== live?.version && blocks.some(({ version }) => version === each.version),
  );
  return {
    refs,
    faulty: refs.filter((ref) => blocked.some(({ objects }) => objects.profile === ref)),
    latestAt: refs.findIndex((ref) => ref !== profiles.get(live?.lineage?.data)),
    mostRows: Math.max(0, ...versions.map(({ lineage }) => lineage?.rows ?? 0)),
  };
}

async function checkAgainst(context: StageContext, tables: Tables, loaded: Ref, live: ModelVersion | undefined) {
  const { store, recipe, config } = context;
  const { refs, faulty, latestAt, mostRows } = await recentTables(context, live, loaded);
  const kind = kindToTrain(recipe, config);

  return context.cached([live?.version, memoryRefs(live), refs, faulty, mostRows, kind.noun], async () => {
    // A table that was held for a fault is no yardstick, so that mending it is no change.
    const read = async (ref: Ref): Promise<Profile> => ({
      ...(await store.getValue<Profile>(ref)),
      ...(faulty.includes(ref) && { isRewritten: true }),
    });
    const profiles = await Promise.all(refs.map((ref) => read(ref).catch(() => undefined)));
    const expected = kind.expectInTraining(config);
    const history = {
      live: live?.version,
      memory: await memoryOf(store, config, live),
      latest: latestAt < 0 ? undefined : profiles[latestAt],
      recent: profiles.flatMap((profile) => profile ?? []),
      mostRows,
      plan: expected.plan ?? planOrNone(config),
      keyColumns: expected.keyColumns,
    };
    const check = async (rows: Tables) => {
      const found = newFindings(context, kind);
      return { ...found, ...(await checkTrainingTable(found, rows, history)) };
    };
    const { findings, shifts, profile, changes, distinctRows } = await check(tables);
    const excused = await expected.excuse?.(findings, tables, async (rows) => (await check(rows)).findings);
    return {
      findings: excused ?? findings,
      shifts,
      profile: await store.putValue(profile, 'the profile'),
      changes: await store.putValue(changes, 'the changes'),
      rows: distinctRows,
      live: live?.version,
    };
  });
}

/** Training is how a damaged model is replaced, so the damage does not stop it. The gate will not pass over it. */
async function checkAgainstLive(context: StageContext, tables: Tables, loaded: Ref) {
  try {
    return await checkAgainst(context, tables, loaded, await new Registry(context.store).live(context.job.run.name));
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    const checked = await checkAgainst(context, tables, loaded, undefined);
    context.warn(`The data was not checked against the live model. ${error.message}`);
    return checked;
  }
}

async function withHolds({ store }: StageContext, ref: Ref, { holds }: Findings): Promise<Ref> {
  if (holds.length === 0) return ref;
  const changes = await store.getValue<DataChanges>(ref);
  return store.putValue({ ...changes, holds: [...holds, ...changes.holds] }, 'the changes');
}

/** `loaded` is the reference of the loaded table. */
export async function checkTraining(context: StageContext, tables: Tables, loaded: Ref) {
  const { findings, shifts, changes, ...checked } = await checkAgainstLive(context, tables, loaded);
  const byRecipe = await checkByRecipe(context, tables);
  await reportFindings(context, 'data', {
    findings: [...byRecipe.findings, ...findings],
    shifts,
    against: checked.live,
  });
  return { ...checked, changes: await withHolds(context, changes, byRecipe) };
}

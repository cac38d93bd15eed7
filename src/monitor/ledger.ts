// Adds a run's outcomes to those of earlier runs, so that late, repeated and corrected ones each count once.
import { DAY_MS } from '../base/durations.js';
import { groupBy } from '../base/groups.js';
import { valueFor } from '../base/maps.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { scanLayout } from '../data/layout.js';
import { persistWhole } from '../data/persist.js';
import { quoteText } from '../data/sql.js';
import type { MetricName } from '../evaluation/metrics.js';
import { RowLog, type NewBatch } from '../registry/row-log.js';
import { openCheckpoint } from '../store/checkpoints.js';
import { DamagedError } from '../store/documents.js';
import type { Store } from '../store/store.js';
import { promisedBy } from './assess.js';
import { AccuracyHistory } from './history.js';
import { metricsOf, readMatches, scoresOf } from './matches.js';
import { dayOf } from './slices.js';
import { comparableVersions, type Target } from './targets.js';

const COLUMNS = ['key', 'version', 'predictedAt', 'label', 'prediction', 'probabilities'];
const DAY = 'predictedAt::DATE::VARCHAR';

/** All outcomes of these days' predictions. Of several for one prediction, the last that was given counts. */
async function outcomesOf(store: Store, model: Target, given: DataFrame, days: string[]): Promise<DataFrame> {
  const { database } = given.session;
  const { fields } = await given.relation();
  const table = await database.fillTable(
    [...fields.map(({ name, type }) => `${name} ${type}`), 'turn INTEGER'],
    () => undefined,
  );
  const batches = await new RowLog(store, 'outcomes', model.version.name).batches();
  const overlapping = batches.filter(
    ({ days: [first, last] = ['', ''] }) => first <= days[days.length - 1] && last >= days[0],
  );
  const refs = overlapping.flatMap(({ tables }) => tables);
  for (const [turn, ref] of refs.entries()) {
    if (refs.lastIndexOf(ref) !== turn) continue;
    const layout = await openCheckpoint(store, ref).catch((error: unknown) => {
      if (!(error instanceof DamagedError)) throw error;
      store.onDamage?.("Some earlier outcomes are lost from the store, and from the model's history. Give them again.");
    });
    if (!layout || findField(layout.columns, 'label')?.type !== findField(fields, 'label')?.type) continue;
    await database.run(
      `insert into ${table} select *, ${turn} from (${scanLayout(layout)}) where ${DAY} in (${days.map(quoteText).join(', ')})`,
    );
  }
  const present = await database.textRows(`select distinct version::VARCHAR from ${table}`);
  const versions = [...(await comparableVersions(store, model, present.flat().map(Number))).keys()];
  const query = await database.repeatable(
    `select ${COLUMNS.join(', ')} from ${table} where version in (${versions.join(', ')})
     qualify row_number() over (partition by key, predictedAt order by turn desc) = 1 order by key, predictedAt`,
  );
  return given.session.fromRelation({ query, fields });
}

/** Logs the matched rows, and works out anew the figures of each day that they are about. */
export async function recordOutcomes(
  store: Store,
  model: Target,
  matched: DataFrame,
  { metric, ...batch }: NewBatch & { metric: MetricName },
): Promise<void> {
  const { name } = model.version;
  const { database } = matched.session;
  const given = matched.select(...COLUMNS);
  const relation = await given.relation();
  const days = (await database.textRows(`select distinct ${DAY} from (${relation.query}) order by 1`)).flatMap(
    ([day]) => day ?? [],
  );
  if (days.length === 0) return;
  const layout = await persistWhole(database, relation);
  await new RowLog(store, 'outcomes', name).write({ ...batch, days: [days[0], days[days.length - 1]] }, [layout]);

  const { outcomes, versions, times, targets } = await readMatches(
    store,
    model,
    await outcomesOf(store, model, given, days),
  );
  const names = metricsOf(model, metric);
  for (const [day, rows] of groupBy(times.keys(), (row) => Math.floor(times[row] / DAY_MS))) {
    const byVersion = [...groupBy(rows, (row) => versions[row])].map(([version, predicted]) => ({
      version,
      ...scoresOf(names, outcomes, predicted),
      promised: promisedBy(valueFor(targets, version), names),
    }));
    await new AccuracyHistory(store, name).writeDay({ day: dayOf(day * DAY_MS), metric, versions: byVersion });
  }
}

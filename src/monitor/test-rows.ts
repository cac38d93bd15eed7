// What a version with IDs keeps of its test, so that live figures can be held to it.
import type { ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import type { Evaluation } from '../evaluation/evaluation.js';
import { METRICS, usualMetrics } from '../evaluation/metrics.js';
import { pickOutcomes } from '../evaluation/outcomes.js';
import { clusterIds } from '../evaluation/clusters.js';
import type { Tables } from '../model/fingerprints.js';
import { sampleRows } from '../model/samples.js';
import { spreadRows, type TestRows } from '../model/summary.js';
import { plainText } from './keys.js';
import { scoresOf } from './matches.js';

const KEPT_ROWS = 10_000;

/** Whether the transformer gives rows another label or ID than they were loaded with, as by taking a logarithm. */
export async function rewritesLabel({ loaded, data }: Tables, label: string, idColumns: string[]): Promise<boolean> {
  const fields = await loaded.schema();
  if (!findField(fields, label)) return false;
  const names = [label, ...idColumns].filter((name) => findField(fields, name));
  const textsOf = async (table: DataFrame): Promise<string> => {
    const relation = await table.select(...names).relation();
    return `select ${relation.fields.map(plainText).join(', ')} from (${relation.query})`;
  };
  const made = await textsOf(await sampleRows(data.dropNulls(label)));
  const given = await textsOf(loaded);
  return (await data.session.database.count(`(${made}) except (${given})`)) > 0;
}

/** `rows` are those that were evaluated. Outcomes come without weights, so these have none either. */
export async function keepTestRows(evaluation: Evaluation, rows: DataFrame, plan: ResamplingPlan): Promise<TestRows> {
  const outcomes = (await evaluation.unweighted()).outcomes as TestRows['outcomes'];
  const { labels } = outcomes;
  const labelled = Int32Array.from(labels.keys()).filter((row) => !Number.isNaN(labels[row]));
  const kept = spreadRows(labelled.length, KEPT_ROWS).map((at) => labelled[at]);
  const ids = await clusterIds(rows, plan);
  const names = usualMetrics(outcomes).filter((name) => METRICS[name].better);
  return {
    rows: labelled.length,
    metrics: scoresOf(names, outcomes).metrics,
    outcomes: pickOutcomes(outcomes, kept),
    clusters: ids?.length === labels.length ? kept.map((row) => ids[row]) : undefined,
    probabilityCols: evaluation.probabilityCols,
  };
}

import { mix32 } from '../base/hash.js';
import { agreementOf, type Agreement } from '../evaluation/agreement.js';
import type { ConfusionMatrix, RocCurve } from '../evaluation/classification.js';
import type { DecisionCurves } from '../evaluation/decision-curves.js';
import type { Evaluation } from '../evaluation/evaluation.js';
import { computeMetric } from '../evaluation/metrics.js';
import { pickOutcomes, type ClassOutcomes, type Outcomes, type RegressionOutcomes } from '../evaluation/outcomes.js';
import type { Coverage } from '../ml/intervals/coverage.js';
import type { ColumnEffect } from './column-effects.js';
import { profileColumn, type ColumnProfile, type Sample } from './profile.js';

const MAX_POINTS = 800;
const SAMPLE_ROWS = 20_000;

/** What a model keeps of its predictions for the test rows: for the report, and to notice when later ones drift. */
export interface Summary {
  label: string;
  /** Of all rows, for a label that the loader does not give, and so the model's profile lacks. */
  derivedLabel?: ColumnProfile;
  predictions: ColumnProfile;
  /** Where the kind of model knows them: a forecast's series and time, or a case's entity and cut-off. */
  idColumns?: string[];
  points?: [actual: number, predicted: number][];
  roc?: RocCurve[];
  confusion?: ConfusionMatrix;
  /** The rest is for the table's owner, and older versions lack it. */
  verdict?: string;
  columns?: ColumnEffect[];
  coverage?: Coverage[];
  curves?: DecisionCurves;
  /** How well it ranked the test rows. */
  agreement?: Agreement;
  threshold?: number;
  neverPredicted?: string[];
  /** Only a version with `evaluation.idColumns` has it, and none from before there was monitoring. */
  test?: TestRows;
}

/** The test that live figures are held to. */
export interface TestRows {
  rows: number;
  metrics: Record<string, number | null>;
  /** Some of the rows, from which the noise of any metric can be told. */
  outcomes: RegressionOutcomes | ClassOutcomes;
  clusters?: Int32Array;
  /** For a forecast: each series' values in the series columns, and each row's position among the series. */
  series?: { keys: (string | null)[][]; ofRow: Int32Array };
  probabilityCols?: string[];
  /** The transformer changes the label or the IDs, so outcomes have to go through it too. */
  isRewritten?: boolean;
}

/** At most `size` positions, spread over all. */
export function spreadRows(rows: number, size: number): Int32Array {
  const step = Math.max(1, rows / size);
  return Int32Array.from({ length: Math.min(rows, size) }, (_, i) => step * (i + (mix32(i + 1) >>> 0) / 2 ** 32));
}

function thinned<T extends Outcomes>(outcomes: T, size: number): T {
  const rows = outcomes.labels.length;
  return rows <= size ? outcomes : pickOutcomes(outcomes, spreadRows(rows, size));
}

/** Classes are sampled as text, whatever their type. */
export function samplePredictions(all: Outcomes): Sample | undefined {
  if (!('predictions' in all)) return undefined;
  const outcomes = thinned(all, SAMPLE_ROWS);
  const values = Array.from(outcomes.predictions).filter((value) => !Number.isNaN(value));
  return {
    sampled: outcomes.predictions.length,
    values: outcomes.kind === 'classification' ? values.map((value) => outcomes.classes[value]) : values,
  };
}

export async function profilePredictions(evaluation: Evaluation): Promise<ColumnProfile> {
  const { outcomes } = await evaluation.outcomes();
  const field = { name: evaluation.prediction, type: outcomes.kind === 'regression' ? 'DOUBLE' : 'VARCHAR' };
  return profileColumn(field, samplePredictions(outcomes), true);
}

export async function summarise(evaluation: Evaluation): Promise<Summary | undefined> {
  if (!['regression', 'classification'].includes(evaluation.kinds[0])) return undefined;
  const { outcomes } = await evaluation.outcomes();
  const summary = {
    label: evaluation.label,
    predictions: await profilePredictions(evaluation),
    agreement: agreementOf(thinned(outcomes, SAMPLE_ROWS)),
  };
  if (outcomes.kind === 'regression') {
    const { labels, predictions } = thinned(outcomes, MAX_POINTS);
    const points = Array.from(labels, (label, row): [number, number] => [label, predictions[row]]);
    return { ...summary, points: points.filter((point) => point.every(Number.isFinite)) };
  }
  return {
    ...summary,
    roc: (computeMetric('ROC', thinned(outcomes, SAMPLE_ROWS)).value as RocCurve[] | null) ?? undefined,
    confusion: (computeMetric('CONFUSION_MATRIX', outcomes).value as ConfusionMatrix | null) ?? undefined,
  };
}

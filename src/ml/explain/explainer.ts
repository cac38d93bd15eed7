import { BraiseError } from '../../base/errors.js';
import {
  numbers,
  type Column,
  type ColumnRequest,
  type ColumnStep,
  type NumberColumn,
  type SparseColumn,
  type TextColumn,
} from '../../data/columns.js';
import { findField, foldName, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { FeatureBatch } from '../feature-batch.js';
import { doubleField, requireVector } from '../inputs.js';
import { arraysPerRow } from '../learner-results.js';
import type { Effects, Learner } from '../learner.js';
import { keepRows } from '../linear/design.js';
import { isBuiltIn } from '../persistence.js';
import { ClassificationModel } from '../supervised.js';
import type { Transformer } from '../stage.js';
import { requireEffectsAddUp } from './adding-up.js';
import { Credit, type OriginEffects } from './credit.js';
import type { Origin } from './mixtures.js';
import { traceOrigins, unfold } from './origins.js';
import { hasPlainValues, reasonColumns, reasonFields } from './reasons.js';

/** A rival class with less of the other classes' probability than this is not worked out. */
const LEAST_RIVAL = 0.01;
const LEAST_PROBABILITY = 1e-15;

export interface ExplainerParams {
  learner: Learner;
  /** The stages before it. */
  stages: readonly Transformer[];
  /** How many reasons to name, or `all` for each column's effect. */
  reasons: number | 'all';
  /** The position of the class that the effects are about. Without it, they are about each row's likeliest. */
  positive?: number;
  /** The columns of training, whose words for yes and no the reasons use. */
  trained?: Field[];
}

function logOdds(probabilities: Float64Array[], target: number, row: number): number {
  const others = probabilities.reduce((sum, values, k) => (k === target ? sum : sum + values[row]), 0);
  return Math.log(Math.max(LEAST_PROBABILITY, probabilities[target][row]) / Math.max(LEAST_PROBABILITY, others));
}

/** For each of the learner's outputs, how much it counts in each row: for the class, and against it by its rivals' shares. */
function classFactors(probabilities: Float64Array[], classes: Int32Array, hasRivals: boolean): Float64Array[] {
  const factors = probabilities.map(() => new Float64Array(classes.length));
  classes.forEach((target, row) => {
    factors[target][row] = 1;
    if (!hasRivals) return;
    const fractions = probabilities.map((values, k) => (k === target ? 0 : values[row] + LEAST_PROBABILITY));
    const least = LEAST_RIVAL * Math.max(...fractions);
    const total = fractions.reduce((sum, fraction) => sum + (fraction >= least ? fraction : 0), 0);
    fractions.forEach((fraction, k) => fraction >= least && (factors[k][row] = -fraction / total));
  });
  return factors;
}

function pickRows(vector: Column, rows: Int32Array): FeatureBatch {
  if (vector.kind === 'sparse') {
    const wanted = new Set(rows);
    return new FeatureBatch(
      keepRows(vector, (row) => wanted.has(row)),
      rows.length,
    );
  }
  const slots = new FeatureBatch(vector, rows.length).slots.map((values) =>
    values.length === rows.length ? values : Float64Array.from(rows, (row) => values[row]),
  );
  return new FeatureBatch({ kind: 'vector', slots }, rows.length);
}

export const hasEffects = (learner: Learner): boolean =>
  learner.effects !== undefined || learner.effectsByOrigin !== undefined;

function effectsOn(learner: Learner, score: number, origins: Origin[], features: FeatureBatch): OriginEffects {
  if (learner.effectsByOrigin) return learner.effectsByOrigin(features, score, origins);
  const method = `${learner.uid}.effects`;
  const { base, effects }: Partial<Effects> = learner.effects?.(features, score) ?? {};
  if (typeof base !== 'number') throw new BraiseError(`${method} gave no base. Give { base, effects }.`);
  const checked = arraysPerRow(effects, { count: origins.length, each: 'feature', rows: features.rows }, method);
  return { base, effects: checked.map((values, f) => ({ origin: origins[f], values })) };
}

/** Follows a learner, and adds what each of the user's columns did to its prediction. It is never saved. */
export class Explainer extends ColumnModel<ExplainerParams> {
  private trace(fields: Field[]): { origins: Origin[]; columns: string[]; vectors: string[] } {
    const { learner, stages } = this.params;
    const vector = requireVector(fields, learner.traits.reads[0], `${learner.uid}.effects`);
    const origins = traceOrigins(stages, fields)(vector.name);
    const all = unfold(origins);
    const vectors = new Set([...all].flatMap((origin) => (typeof origin === 'string' ? [] : origin.input)));
    return { origins, columns: fields.map(({ name }) => name).filter((name) => all.has(name)), vectors: [...vectors] };
  }

  /** The user's columns that the learner reads, in the order of their effects. */
  columnsIn(fields: Field[]): string[] {
    return this.trace(fields).columns;
  }

  private outputsFor(columns: string[]): Field[] {
    const { reasons } = this.params;
    if (reasons === 'all') {
      const nameOf = (column: string): string => (foldName(column) === 'base' ? `${column}_column` : column);
      return [...columns.map(nameOf), 'base'].map((name) => doubleField(`effect_${name}`));
    }
    return reasonFields(reasons);
  }

  /** What the effects must add up to in each row, and how much each output counts there. */
  private aim(results: Float64Array[]): { targets: Float64Array; factors: Float64Array[]; classes?: Int32Array } {
    const { learner, positive } = this.params;
    if (!(learner instanceof ClassificationModel)) return { targets: results[0], factors: [results[0].map(() => 1)] };
    const likeliest = (row: number): number =>
      results.reduce((best, classProbabilities, k) => (classProbabilities[row] > results[best][row] ? k : best), 0);
    const classes = new Int32Array(results[0].length).map((_, row) => positive ?? likeliest(row));
    const targets = results[0].map((_, row) => logOdds(results, classes[row], row));
    if (learner.scoreCount === 1)
      return { targets, classes, factors: [targets.map((_, row) => (classes[row] === 1 ? 1 : -1))] };
    return {
      targets,
      classes,
      factors: classFactors(results, classes, this.params.learner.effectScale !== 'votes'),
    };
  }

  /** Where the trees add up in another scale than the target's, the base is taken there and the effects are stretched. */
  private baseInScale(base: number, outputs: number, target?: number): number | undefined {
    const { effectScale } = this.params.learner;
    if (effectScale === undefined) return undefined;
    if (effectScale === 'log') return Math.exp(base);
    const fraction = Math.min(
      1 - LEAST_PROBABILITY,
      Math.max(LEAST_PROBABILITY, outputs === 1 && target === 0 ? 1 + base : base),
    );
    return Math.log(fraction / (1 - fraction));
  }

  /** An exposure is no reason. It scales the row's base, and so its effects. */
  private explain(
    origins: Origin[],
    credit: Credit,
    vector: Column,
    results: Float64Array[],
    exposures?: Float64Array,
  ): Float64Array {
    const { targets, factors, classes } = this.aim(results);
    const bases = new Float64Array(targets.length);
    factors.forEach((outputFactors, output) => {
      const rows = new Int32Array(outputFactors.length).map((_, row) => row).filter((row) => outputFactors[row] !== 0);
      if (rows.length === 0) return;
      const { base, effects } = effectsOn(this.params.learner, output, origins, pickRows(vector, rows));
      for (const row of rows) bases[row] += outputFactors[row] * base;
      for (const { origin, values, slope } of effects) {
        const spread = new Float64Array(outputFactors.length);
        for (let i = 0; i < rows.length; i++) spread[rows[i]] = outputFactors[rows[i]] * values[i];
        credit.add(origin, spread, slope === undefined ? undefined : outputFactors.map((factor) => factor * slope));
      }
    });
    const all = [...credit.byColumn.values()];
    return bases.map((base, row) => {
      const sum = all.reduce((total, columnEffects) => total + columnEffects[row], 0);
      const exposed = base + Math.log(exposures?.[row] ?? 1);
      const rebased = this.baseInScale(exposed, factors.length, classes?.[row]);
      const stretch = rebased === undefined || sum === 0 ? 1 : Math.max(0, (targets[row] - rebased) / sum);
      for (const columnEffects of all) columnEffects[row] *= Number.isNaN(targets[row]) ? NaN : stretch;
      return rebased === undefined && factors.length === 1 ? base : targets[row] - stretch * sum;
    });
  }

  step(fields: Field[]): ColumnStep {
    const { learner, reasons, trained = [] } = this.params;
    const { origins, columns: names, vectors } = this.trace(fields);
    const results = learner instanceof ClassificationModel ? learner.probabilityCols : [learner.traits.predictionCol];
    const read = requireFields(fields, names, 'The explanation');
    const shown = reasons === 'all' ? [] : read.filter(hasPlainValues);
    const { exposureCol } = learner.traits;
    const inputs: ColumnRequest[] = [
      { name: learner.traits.reads[0], as: learner.vectorKind ?? 'vector' },
      ...vectors.map((name) => ({ name, as: 'sparse' }) as const),
      ...results.map((name) => ({ name, as: 'number' }) as const),
      ...shown.map(({ name }) => ({ name, as: 'text' }) as const),
    ];
    if (exposureCol) inputs.push({ name: exposureCol, as: 'number' });
    return {
      inputs,
      outputs: this.outputsFor(names),
      compute: ({ rows, columns: [vector, ...rest] }) => {
        const credit = new Credit(names, rows, (name) => rest[vectors.indexOf(name)] as SparseColumn);
        const exposures = exposureCol ? (rest.pop() as NumberColumn).values : undefined;
        const texts = rest.splice(vectors.length + results.length) as TextColumn[];
        const given = rest.slice(vectors.length).map((column) => (column as NumberColumn).values);
        const bases = this.explain(origins, credit, vector, given, exposures);
        if (!isBuiltIn(learner)) requireEffectsAddUp(learner, new FeatureBatch(vector, rows), given);
        const effects = [...credit.byColumn.values()];
        if (reasons === 'all') return [...effects, bases].map(numbers);
        const causes = read.map((field, i) => ({
          field,
          effects: effects[i],
          values: texts[shown.indexOf(field)],
          trained: findField(trained, field.name),
        }));
        return reasonColumns(causes, reasons, rows);
      },
    };
  }
}

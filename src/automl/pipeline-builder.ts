import type { ResamplingPlan } from '../config/resampling.js';
import { foldName, type Field } from '../data/field.js';
import type { DatePart } from '../ml/features/date-parts.js';
import { LARGEST } from '../ml/linear/design.js';
import { LOG_LINK_LOSSES, type LogLinkLoss } from '../ml/log-link.js';
import type { ColumnStats } from './column-stats.js';
import type { Loss } from './label.js';
import type { Role } from './roles.js';
import type { ParamsFor, StageSpec } from './stage-specs.js';
import { blends, treeSettings, type Effort } from './tree-settings.js';
import type { Wishes } from './wishes.js';

/** A column with more categories is also given as each one's mean label. */
export const MANY_CATEGORIES = 30;
/** Bounds a linear model's features times its classes, and so its memory. */
const MAX_WEIGHTS = 1_000_000;
/** More rows hardly change a linear model. */
const LINEAR_ROWS = 100_000;
const DATE_PARTS: DatePart[] = ['epochDays', 'month', 'day', 'dayOfWeek', 'dayOfYear', 'hour'];
const WORD = String.raw`[\p{L}\p{M}\p{N}']+`;

export interface Table {
  fields: Field[];
  rows: number;
  label: string;
  /** 0 for regression. */
  classes: number;
  loss?: Loss;
  columns: (ColumnStats & { role: Role })[];
  effort: Effort;
  wishes: Wishes;
  budgetSeconds?: number;
  resampling?: ResamplingPlan;
}

/** Lays out the stages that take a table's columns, by their roles, to a prediction. */
export class PipelineBuilder {
  readonly stages: StageSpec[] = [];
  readonly predictionCol: string;
  private readonly taken: Set<string>;
  /** What the trees get, which of those are categories, and what the linear model gets. */
  private readonly features: string[] = [];
  private readonly categories: string[] = [];
  private readonly linear: string[] = [];
  private linearScore?: string;
  private readonly monotone = new Map<string, 'increasing' | 'decreasing'>();

  constructor(private readonly table: Table) {
    this.taken = new Set(table.fields.map(({ name }) => foldName(name)));
    this.predictionCol = this.fresh('prediction');
    this.addNumbers();
    for (const column of this.having('date')) this.addDate(column);
    this.addCategories();
    for (const { field } of this.having('text')) this.addText(field.name);
    this.addTrend();
    this.addLearner();
  }

  private having(role: Role): ColumnStats[] {
    return this.table.columns.filter((column) => column.role === role);
  }

  private fresh(wanted: string, isTaken = (name: string) => this.taken.has(name)): string {
    let name = wanted;
    for (let n = 2; isTaken(foldName(name)); n++) name = `${wanted}${n}`;
    this.taken.add(foldName(name));
    return name;
  }

  private pairs(inputCols: string[], suffix: string): { inputCols: string[]; outputCols: string[] } {
    return { inputCols, outputCols: inputCols.map((name) => this.fresh(`${name}_${suffix}`)) };
  }

  /** The columns that every stage needs which learns from the label. */
  private get labelled(): Pick<ParamsFor<'TargetEncoder'>, 'labelCol' | 'weightCol' | 'exposureCol'> {
    const { weightCol, exposureCol } = this.table.wishes;
    return { labelCol: this.table.label, ...(weightCol && { weightCol }), ...(exposureCol && { exposureCol }) };
  }

  private get logLink(): { lossType?: LogLinkLoss } {
    const lossType = LOG_LINK_LOSSES.find((loss) => loss === this.table.loss);
    return lossType ? { lossType } : {};
  }

  private get linearTarget(): Omit<ParamsFor<'LinearEncoder'>, 'inputCol' | 'outputCol'> {
    return { ...this.labelled, targetType: this.table.classes ? 'classes' : 'continuous', ...this.logLink };
  }

  /** Every new group gets one index, after the last. Split in order, they would all be taken for the last known one. */
  private misleadsAsIndex({ field, distinct }: ColumnStats): boolean {
    const { resampling, classes } = this.table;
    if (!resampling?.groupColumn || resampling.by === 'time') return false;
    const splitAsSets = classes > 2 || distinct <= MANY_CATEGORIES;
    return foldName(resampling.groupColumn) === foldName(field.name) && !splitAsSets;
  }

  /** The linear model knows no constraints, so it does not get a column that has one. */
  private addNumber(column: string, feature: string, suitsLinear: boolean): void {
    const [, direction] = Object.entries(this.table.wishes.monotone ?? {}).find(([name]) => name === column) ?? [];
    this.features.push(feature);
    if (direction) this.monotone.set(feature, direction);
    else if (suitsLinear) this.linear.push(feature);
  }

  private addNumbers(): void {
    for (const { field, min, max } of this.having('number')) {
      this.addNumber(field.name, field.name, Math.max(-min, max) < LARGEST);
    }
    for (const { field, spelled } of [...this.having('spelled number'), ...this.having('time of day')]) {
      if (!spelled) throw new Error(`The column "${field.name}" has the role of a spelled number, but no spelling.`);
      const { spelling } = spelled;
      const outputCol = this.fresh(`${field.name}_${spelling.hours ? 'hours' : 'number'}`);
      this.stages.push({ type: 'NumberParser', params: { inputCol: field.name, outputCol, ...spelling } });
      this.addNumber(field.name, outputCol, true);
    }
  }

  private addDate({ field: { name }, constantParts }: ColumnStats): void {
    // A part that the table has already is learned from as it is.
    const parts = DATE_PARTS.filter(
      (part) => !constantParts.includes(part) && !this.taken.has(foldName(`${name}_${part}`)),
    );
    if (parts.length > 0) this.stages.push({ type: 'DateParts', params: { inputCol: name, parts } });
    this.features.push(...parts.map((part) => this.fresh(`${name}_${part}`)));
    if (parts.includes('epochDays')) this.linear.push(`${name}_epochDays`);
  }

  private addCategories(): void {
    const { classes } = this.table;
    const columns = this.having('category');
    if (columns.length === 0) return;
    const indexed = this.pairs(
      columns.map(({ field }) => field.name),
      'index',
    );
    this.stages.push({ type: 'StringIndexer', params: indexed });
    this.features.push(...indexed.outputCols.filter((_, i) => !this.misleadsAsIndex(columns[i])));
    const many = columns.filter(({ distinct }) => distinct > MANY_CATEGORIES);
    this.categories.push(...indexed.outputCols.filter((_, i) => classes > 2 || !many.includes(columns[i])));
    const flags = this.pairs(indexed.outputCols, 'flags');
    this.stages.push({ type: 'OneHotEncoder', params: flags });
    this.linear.push(
      ...flags.outputCols.filter((_, i) => columns[i].distinct * columns.length * (classes || 1) <= MAX_WEIGHTS),
    );
    if (many.length === 0 || classes > 2) return;
    const means = this.pairs(
      many.map(({ field }) => field.name),
      'mean',
    );
    const params = {
      ...means,
      ...this.labelled,
      targetType: classes ? 'binary' : 'continuous',
      smoothing: 10,
    } as const;
    this.stages.push({ type: 'TargetEncoder', params, comment: "Each category's mean label, from the other folds." });
    this.features.push(...means.outputCols);
  }

  private addText(name: string): void {
    const [words, pairs, wordCounts, pairCounts, counts, weighted, unit, score] = [
      'words',
      'pairs',
      'wordCounts',
      'pairCounts',
      'counts',
      'weighted',
      'unit',
      'score',
    ].map((suffix) => this.fresh(`${name}_${suffix}`));
    const terms = {
      minDF: 2,
      vocabSize: Math.min(50_000, Math.floor(MAX_WEIGHTS / 2 / (this.table.classes || 1))),
      binary: true,
    };
    this.stages.push(
      {
        type: 'RegexTokenizer',
        params: { inputCol: name, outputCol: words, pattern: WORD, gaps: false },
        comment: 'Free text: TF-IDF of words and word pairs, summed up by a linear model.',
      },
      { type: 'NGram', params: { inputCol: words, outputCol: pairs } },
      { type: 'CountVectorizer', params: { inputCol: words, outputCol: wordCounts, ...terms } },
      { type: 'CountVectorizer', params: { inputCol: pairs, outputCol: pairCounts, ...terms } },
      { type: 'VectorAssembler', params: { inputCols: [wordCounts, pairCounts], outputCol: counts } },
      { type: 'IDF', params: { inputCol: counts, outputCol: weighted } },
      { type: 'Normalizer', params: { inputCol: weighted, outputCol: unit } },
      { type: 'LinearEncoder', params: { inputCol: unit, outputCol: score, ...this.linearTarget } },
    );
    this.features.push(score);
  }

  private addTrend(): void {
    // The features of a log have long tails, and some grow with its age. A line through those runs away on later cases.
    if (this.linear.length === 0 || this.table.resampling?.entityColumn) return;
    // Each of many weights is likely to be small.
    const categories = this.having('category').reduce((sum, { distinct }) => sum + distinct, 0);
    const penalty = Math.max(2, Math.round((this.linear.length + categories) / 10));
    const inputs = this.fresh('linear_inputs');
    const score = this.fresh('linear_score');
    this.stages.push(
      {
        type: 'VectorAssembler',
        params: { inputCols: this.linear, outputCol: inputs },
        comment: "A linear model's score, which spares the trees building slopes out of steps.",
      },
      {
        type: 'LinearEncoder',
        params: {
          inputCol: inputs,
          outputCol: score,
          ...this.linearTarget,
          standardization: true,
          penalty,
          ...(this.table.rows > LINEAR_ROWS && { maxRows: LINEAR_ROWS }),
        },
      },
    );
    this.features.push(score);
    this.linearScore = score;
  }

  private addLearner(): void {
    const { rows, classes, loss, effort, budgetSeconds } = this.table;
    const { threshold, positiveLabel, classWeights } = this.table.wishes;
    const featuresCol = this.fresh('features');
    const probabilityCol = this.fresh('probability', (name) =>
      [...this.taken].some((other) => other === name || other.startsWith(`${name}_`)),
    );
    const params = {
      ...this.labelled,
      ...(featuresCol !== 'features' && { featuresCol }),
      ...(this.predictionCol !== 'prediction' && { predictionCol: this.predictionCol }),
      ...(this.categories.length > 0 && { categoricalFeatures: this.categories }),
      ...(this.monotone.size > 0 && { monotone: Object.fromEntries(this.monotone) }),
    };
    const classParams = {
      ...params,
      ...(probabilityCol !== 'probability' && { probabilityCol }),
      ...(threshold && { threshold }),
      ...(threshold && positiveLabel && { positiveLabel }),
      ...(classWeights && { classWeights }),
    };
    this.stages.push({ type: 'VectorAssembler', params: { inputCols: this.features, outputCol: featuresCol } });
    // The blend has no Huber loss.
    if (loss !== 'huber' && blends(effort, rows, this.features.length + classes)) {
      const blendParams = {
        ...(this.linearScore && { linearCol: this.linearScore }),
        ...(effort === 'best' && { effort }),
        ...(budgetSeconds && { budgetSeconds }),
      };
      this.stages.push(
        classes
          ? { type: 'BlendClassifier', params: { ...classParams, ...blendParams } }
          : { type: 'BlendRegressor', params: { ...params, ...this.logLink, ...blendParams } },
      );
      return;
    }
    const settings = treeSettings(rows, classes > 2 ? classes : 1);
    this.stages.push(
      classes
        ? { type: 'GBTClassifier', params: { ...classParams, ...settings } }
        : { type: 'GBTRegressor', params: { ...params, ...(loss !== 'squared' && { lossType: loss }), ...settings } },
    );
  }
}

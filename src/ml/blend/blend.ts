import * as z from 'zod';
import { hashBytes, hashJson } from '../../base/hash.js';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { decide, noteOwnWords, openDecision, weighClasses, type OpenDecision } from '../decisions.js';
import { columnName } from '../inputs.js';
import { LOG_LINK_LOSSES, logLinkParams, powerOf } from '../log-link.js';
import { softmax } from '../probabilities.js';
import {
  classifierColumns,
  learnerColumns,
  learnerSchema,
  readClasses,
  type FittedClassifier,
  type FittedRegressor,
} from '../supervised.js';
import { Estimator, type ParamsOf } from '../stage.js';
import type { Decision } from '../thresholds.js';
import { treeParams } from '../trees/tree-learning.js';
import { BlendClassificationModel, BlendRegressionModel } from './blend-models.js';
import { fitMember } from './member.js';
import { portfolio, type Candidate } from './portfolio.js';
import { forAllRows, forFolds, poseProblem, type ProblemParams } from './pose-problem.js';
import type { Problem } from './problem.js';
import { refitOf } from './refit.js';
import { blendBags, judgeBags, type Bag, type Choice, type Standings } from './selection.js';

const DEFAULT_BUDGET_SECONDS = 300;
const SAVE_EVERY_MS = 3000;

const blendParams = {
  /** `best` tries more candidates, for as long as `budgetSeconds` allows. */
  effort: z.enum(['normal', 'best']).default('normal'),
  /** No candidate starts after this. The default is none for `normal`, and five minutes for `best`. */
  budgetSeconds: z.number().positive().optional(),
  /** The output of a LinearEncoder, which must be in the feature vector too. It is a candidate, and some trees start from it. */
  linearCol: columnName.optional(),
  categoricalFeatures: treeParams.categoricalFeatures,
  /** It holds for the trees. Keep such a feature out of the linear model. */
  monotone: treeParams.monotone,
  numFolds: z.int().min(2).max(20).default(5),
  seed: z.int().default(0),
};

/** The parameters of `BlendRegressor`. */
const regressorSchema = z.strictObject({
  ...learnerColumns,
  ...blendParams,
  /** Any but `squared` gives all candidates a log link. Give the LinearEncoder the same loss. */
  lossType: z.enum(['squared', ...LOG_LINK_LOSSES]).default('squared'),
  ...logLinkParams,
});
/** The parameters of `BlendClassifier`. */
const classifierSchema = z.strictObject({ ...classifierColumns, ...blendParams });

/** @internal A fit that has been set up, and whose candidates may be fitted anywhere. */
export interface BlendPlan {
  problem: Problem;
  candidates: Candidate[];
  budgetSeconds?: number;
  decision?: OpenDecision;
  weightOfClass?: number[];
  /** For a refit: what the blend that was tested has found, which holds for this one too. */
  settled?: Standings & { choice: Choice; decision?: Decision };
  /** The model's parameters, but for what the candidates learn. */
  model: { uid: string } & (FittedRegressor | FittedClassifier);
}

/** @internal */
export type BlendModel = BlendRegressionModel | BlendClassificationModel;

type PlanParams = ProblemParams & Pick<z.output<typeof regressorSchema>, 'predictionCol' | 'effort' | 'budgetSeconds'>;

async function planOf(dataset: DataFrame, params: PlanParams, uid: string, tested?: BlendModel) {
  const { featuresCol, labelCol, predictionCol, weightCol, effort } = params;
  const problem = await poseProblem(dataset, params, uid);
  const candidates = portfolio(effort, problem);
  const features = problem.cuts.length;
  const model = { uid, featuresCol, labelCol, predictionCol, weightCol, features, labelMean: problem.centre };
  const { choice, leaderboard = [], learningCurve } = tested?.params.blend ?? {};
  const members = choice && refitOf(problem, candidates, choice);
  if (choice && members) {
    const decision = tested instanceof BlendClassificationModel ? tested.params.decision : undefined;
    const settled = { choice, leaderboard, learningCurve, decision };
    return { problem: forAllRows(problem), candidates: members, settled, model };
  }
  const budgetSeconds = params.budgetSeconds ?? (effort === 'best' ? DEFAULT_BUDGET_SECONDS : undefined);
  return { problem: await forFolds(problem, dataset), candidates, budgetSeconds, model };
}

function settle(plan: BlendPlan, bags: Bag[]): NonNullable<BlendPlan['settled']> {
  const { outOfFold, ...standings } = judgeBags(plan.problem, bags);
  return { ...standings, decision: decisionOf(plan, outOfFold) };
}

/** @internal */
export function finishBlend(plan: BlendPlan, bags: Bag[]): BlendModel {
  const { problem, model } = plan;
  const { decision, ...standings } = plan.settled ?? settle(plan, bags);
  const blend = { ...blendBags(problem, bags, standings.choice), ...standings };
  const fitted = { featureNames: problem.featureNames, blend };
  if (!('classes' in model)) return new BlendRegressionModel({ ...model, ...fitted });
  return new BlendClassificationModel({ ...model, ...fitted, decision });
}

function decisionOf(
  { problem, model, decision, weightOfClass }: BlendPlan,
  outOfFold: Float64Array,
): Decision | undefined {
  if (!decision) return undefined;
  const { labels } = problem;
  const rows = {
    probabilities: softmax([outOfFold])[decision.positive],
    isPositive: (row: number) => labels[row] === decision.positive,
    weights: problem.weights.map((weight, row) => weight / (weightOfClass?.[labels[row]] ?? 1)),
  };
  return decide(decision, rows, model.uid);
}

/** Tells this fit from one with other data or settings. */
function identityOf(plan: BlendPlan): string {
  const hashed = (value: unknown): unknown =>
    ArrayBuffer.isView(value) ? hashBytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) : value;
  // What each fold sees follows from the rest.
  return hashJson({ ...plan, problem: Object.values({ ...plan.problem, byFold: undefined }).map(hashed) });
}

/** One candidate after another, where no run spreads them over its workers. */
async function fitHere({ session }: DataFrame, plan: BlendPlan): Promise<BlendModel> {
  const { problem, candidates, budgetSeconds = Infinity } = plan;
  const identity = identityOf(plan);
  const state = session.host.stateOfNextFit();
  const earlier = (await state.restore()) as { identity: string; bags: Bag[]; deadline: number | null } | undefined;
  const resumed = earlier?.identity === identity ? earlier : undefined;
  const bags = resumed?.bags ?? [];
  const deadline = resumed?.deadline ?? Date.now() + 1000 * budgetSeconds;
  let savedAt = Date.now();
  for (const candidate of candidates.slice(bags.length)) {
    const members = [];
    for (let fold = 0; fold < problem.folds; fold++) {
      const progress = (fraction: number): void =>
        session.progress((bags.length + (fold + fraction) / problem.folds) / candidates.length);
      const task = { candidate, fold, deadline: bags.length > 0 ? deadline : undefined };
      members.push(await fitMember(problem, task, { signal: session.signal, progress }));
    }
    if (!members.every((member) => member !== undefined)) break;
    bags.push({ name: candidate.name, members });
    if (Date.now() - savedAt < SAVE_EVERY_MS) continue;
    await state.save({ identity, bags, deadline: deadline < Infinity ? deadline : null });
    savedAt = Date.now();
  }
  return finishBlend(plan, bags);
}

/**
 * Fits several unlike models, each once for each fold, and blends those that help on rows that they did not learn from.
 * As a pipeline's last stage, each of those fits is an activity of the run, and a refit repeats only those that helped.
 *
 * @example
 * ```ts
 * import { BlendRegressor, VectorAssembler, openSession } from 'braise';
 *
 * const session = openSession();
 * const houses = session.fromRows(Array.from({ length: 50 }, (_, i) => ({ area: 40 + i, price: 100 + 3 * i })));
 * const assembled = new VectorAssembler({ inputCols: ['area'] }).transform(houses);
 * const model = await new BlendRegressor({ labelCol: 'price' }).fit(assembled);
 * console.table(model.leaderboard);
 * await session.close();
 * ```
 */
export class BlendRegressor extends Estimator<z.output<typeof regressorSchema>> {
  constructor(params: ParamsOf<typeof regressorSchema> = {}) {
    super(params, regressorSchema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  /** @internal */
  async plan(dataset: DataFrame, tested?: BlendModel): Promise<BlendPlan> {
    this.transformSchema(await dataset.schema());
    const { exposureCol } = this.params;
    const power = powerOf(this.params, this.uid);
    const plan = await planOf(dataset, { ...this.params, power }, this.uid, tested);
    if (!power) return plan;
    return {
      ...plan,
      model: { ...plan.model, labelMean: Math.exp(plan.problem.centre), variancePower: power, exposureCol },
    };
  }

  async fit(dataset: DataFrame): Promise<BlendRegressionModel> {
    return (await fitHere(dataset, await this.plan(dataset))) as BlendRegressionModel;
  }
}

/** As `BlendRegressor`, for two classes or many. The label may be text, booleans or numbers. */
export class BlendClassifier extends Estimator<z.output<typeof classifierSchema>> {
  constructor(params: ParamsOf<typeof classifierSchema> = {}) {
    super(params, classifierSchema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  /** @internal */
  async plan(dataset: DataFrame, tested?: BlendModel): Promise<BlendPlan> {
    this.transformSchema(await dataset.schema());
    const { labelCol, probabilityCol } = this.params;
    const known = await readClasses(dataset, labelCol, this.uid);
    noteOwnWords(dataset, { ...known, labelCol, probabilityCol });
    const decision = openDecision(this.params, known, this.uid);
    const weightOfClass = weighClasses(this.params, known, this.uid);
    const plan = await planOf(dataset, { ...this.params, classes: known.classes, weightOfClass }, this.uid, tested);
    return { ...plan, decision, weightOfClass, model: { ...plan.model, ...known, probabilityCol } };
  }

  async fit(dataset: DataFrame): Promise<BlendClassificationModel> {
    return (await fitHere(dataset, await this.plan(dataset))) as BlendClassificationModel;
  }
}

/** @internal A subclass may have a `fit` of its own. */
export function isBuiltInBlend(stage: object | undefined): stage is BlendRegressor | BlendClassifier {
  return stage?.constructor === BlendRegressor || stage?.constructor === BlendClassifier;
}

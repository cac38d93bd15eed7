import { BraiseError } from '../base/errors.js';
import { DataFrame, type Session } from '../data/dataframe.js';
import { findField, kindOf, namesOf, type Field } from '../data/field.js';
import { chainOf, type ColumnChain } from './column-chain.js';
import { ColumnModel } from './column-stage.js';
import { firstOutputStage, learnerOf, type Learner } from './learner.js';
import { isBuiltIn } from './persistence.js';
import { PipelineModel, applyStage } from './pipeline.js';
import { Model, type Awaitable, type Transformer } from './stage.js';

export function expectDataFrame(value: unknown, method: string): DataFrame {
  if (value instanceof DataFrame) return value;
  throw new BraiseError(
    `${method} must return a DataFrame, but gave ${value === undefined ? 'nothing' : typeof value}.`,
  );
}

/** All that scoring does after the transformer: the fitted features, then the fitted pipeline or a custom `score`. */
export class TrainedModel extends Model {
  constructor(
    private readonly features: PipelineModel,
    private readonly pipeline: PipelineModel,
    private readonly customScore?: (dataset: DataFrame) => Awaitable<DataFrame>,
    private readonly extras: readonly ColumnModel[] = [],
  ) {
    super({});
  }

  /** The same model, with stages that add to its results. */
  followedBy(extras: readonly ColumnModel[]): TrainedModel {
    return new TrainedModel(this.features, this.pipeline, this.customScore, extras);
  }

  /** The same model with the stage that `change` gives in its learner's place, or undefined if that gives none. */
  withLearner(change: (learner: Learner) => Transformer | undefined): TrainedModel | undefined {
    const { learner } = this;
    const changed = learner && change(learner);
    if (!changed) return undefined;
    const stages = this.pipeline.stages.map((stage) => (Object.is(stage, learner) ? changed : stage));
    return new TrainedModel(this.features, new PipelineModel(stages), this.customScore, this.extras);
  }

  override get rowByRow(): boolean {
    return this.keepsRows && this.features.rowByRow && this.pipeline.rowByRow;
  }

  get learner(): Learner | undefined {
    return learnerOf(this.stages);
  }

  /** Whether scoring adds columns to the rows that it gets. A forecast gives other rows. */
  get keepsRows(): boolean {
    return this.learner?.traits.rowsOut !== 'other';
  }

  /** The fitted features' stages, then the fitted pipeline's. */
  get stages(): readonly Transformer[] {
    return [...this.features.stages, ...this.pipeline.stages];
  }

  get hasCustomScore(): boolean {
    return this.customScore !== undefined;
  }

  /** Whether the recipe's own code gets the rows, in a custom `score` or in a stage of its own. */
  get runsOwnCode(): boolean {
    return this.hasCustomScore || !this.stages.every(isBuiltIn);
  }

  /** The model as steps on typed arrays, unless a stage or a custom `score` needs a DataFrame. */
  chain(inputs: Field[]): ColumnChain | undefined {
    const { stages } = this;
    if (this.customScore || !stages.every((stage): stage is ColumnModel => stage instanceof ColumnModel))
      return undefined;
    const firstOutput = this.features.stages.length + firstOutputStage(this.pipeline.stages);
    return chainOf([...stages, ...this.extras], inputs, firstOutput);
  }

  override async transformSchema(fields: Field[], session: Session): Promise<Field[] | undefined> {
    const stages = this.customScore ? this.features : new PipelineModel([this.features, this.pipeline, ...this.extras]);
    const after = await stages.transformSchema(fields, session);
    return this.customScore ? undefined : after;
  }

  transform(dataset: DataFrame): DataFrame {
    return new DataFrame(dataset.session, async () => (await this.run(dataset)).scored.plan());
  }

  /** As `transform`, without vectors and without the columns that were made only to feed the learner. */
  async score(dataset: DataFrame): Promise<DataFrame> {
    const { prepared, scored } = await this.run(dataset);
    const input = await dataset.schema();
    const working = await prepared.schema();
    const all = await scored.schema();
    const unwanted = all.filter(
      (field) => !findField(input, field.name) && (findField(working, field.name) || kindOf(field) === 'vector'),
    );
    return scored.drop(...namesOf(unwanted));
  }

  private async run(dataset: DataFrame): Promise<{ prepared: DataFrame; scored: DataFrame }> {
    let prepared = this.features.transform(dataset);
    if (this.customScore) {
      const session = dataset.session.forStage({ uid: 'score', params: {} });
      const scored = expectDataFrame(await this.customScore(prepared.within(session)), 'score');
      return { prepared, scored: this.extras.reduce((rows, stage) => stage.transform(rows), scored) };
    }
    const { stages } = this.pipeline;
    const firstOutput = firstOutputStage(stages);
    for (const stage of stages.slice(0, firstOutput)) prepared = await applyStage(stage, prepared);
    return { prepared, scored: new PipelineModel([...stages.slice(firstOutput), ...this.extras]).transform(prepared) };
  }
}

import { BraiseError } from '../base/errors.js';
import { DataFrame, type Session } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { ParamMap } from './param-map.js';
import { Estimator, Model, Transformer, givenTo, type PipelineStage } from './stage.js';

async function foldSchema(
  stages: readonly PipelineStage[],
  input: Field[],
  session: Session,
): Promise<Field[] | undefined> {
  let fields: Field[] | undefined = input;
  for (const stage of stages) fields &&= await stage.transformSchema(fields, session);
  return fields;
}

export async function applyStage(stage: Transformer, dataset: DataFrame): Promise<DataFrame> {
  const result = await stage.transform(givenTo(stage, dataset));
  if (result instanceof DataFrame) return result.within(dataset.session);
  throw new BraiseError(`${stage.uid}.transform must return a DataFrame.`);
}

/**
 * Stages that are fitted in order, each on the output of those before it.
 *
 * @example
 * ```ts
 * import { LinearRegression, Pipeline, VectorAssembler, openSession } from 'braise';
 *
 * const session = openSession();
 * const houses = session.fromRows(Array.from({ length: 50 }, (_, i) => ({ area: 40 + i, price: 100 + 3 * i })));
 * const pipeline = new Pipeline([
 *   new VectorAssembler({ inputCols: ['area'] }),
 *   new LinearRegression({ labelCol: 'price' }),
 * ]);
 * const model = await pipeline.fit(houses);
 * await model.transform(session.fromRows([{ area: 65 }])).show();
 * await session.close();
 * ```
 */
export class Pipeline extends Estimator {
  /** Nested pipelines are flattened, and a second stage with one uid becomes `uid_2`. */
  readonly stages: readonly (Estimator | Transformer)[];
  private readonly given: readonly PipelineStage[];

  constructor(stages: readonly (Estimator | Transformer)[]) {
    super({});
    if (
      !Array.isArray(stages) ||
      !stages.every((stage) => stage instanceof Estimator || stage instanceof Transformer)
    ) {
      throw new BraiseError('A Pipeline takes an array of stages, each an Estimator or a Transformer.');
    }
    const given = stages.flatMap((stage) =>
      stage instanceof Pipeline || stage instanceof PipelineModel ? stage.stages : stage,
    );
    const taken = new Set<string>();
    this.given = given;
    this.stages = given.map((stage) => {
      let { uid } = stage;
      for (let n = 2; taken.has(uid); n++) uid = `${stage.uid}_${n}`;
      taken.add(uid);
      return uid === stage.uid ? stage : stage.copy({ uid });
    });
  }

  /** @internal */
  resolve(paramMap: ParamMap): ParamMap {
    return paramMap.byUid((stage) => (this.stages[this.given.indexOf(stage)] ?? stage).uid);
  }

  /** @internal */
  withParams(paramMap: ParamMap): Pipeline {
    return new Pipeline(this.resolve(paramMap).applyTo(this.stages, false));
  }

  override transformSchema(fields: Field[], session: Session): Promise<Field[] | undefined> {
    return foldSchema(this.stages, fields, session);
  }

  /**
   * Checks the stages' columns, then fits each estimator in turn. `paramMap` overrides parameters for this fit alone.
   *
   * @throws BraiseError if a stage cannot work on its columns, or `paramMap` names a stage that is not here.
   */
  async fit(dataset: DataFrame, paramMap = new ParamMap()): Promise<PipelineModel> {
    return (await this.withParams(paramMap).fitTransform(dataset)).model;
  }

  /** @internal The stages after the last estimator run only if `transformed` is read. */
  override async fitTransform(dataset: DataFrame): Promise<{ model: PipelineModel; transformed: DataFrame }> {
    await foldSchema(this.stages, await dataset.schema(), dataset.session);
    const lastEstimator = this.stages.findLastIndex((stage) => stage instanceof Estimator);
    const fitted: Transformer[] = [];
    for (const [i, stage] of this.stages.entries()) {
      const both = stage instanceof Estimator ? await stage.fitTransform?.(dataset) : undefined;
      const model = both?.model ?? (stage instanceof Estimator ? await stage.fit(givenTo(stage, dataset)) : stage);
      if (!(model instanceof Transformer)) throw new BraiseError(`${stage.uid}.fit must return a Model.`);
      fitted.push(model.uid === stage.uid || model instanceof PipelineModel ? model : model.copy({ uid: stage.uid }));
      dataset =
        both?.transformed ??
        (i < lastEstimator ? await applyStage(model, dataset) : new PipelineModel([model]).transform(dataset));
    }
    return { model: new PipelineModel(fitted), transformed: dataset };
  }
}

/** A fitted pipeline. */
export class PipelineModel extends Model {
  /** The pipeline's stages in order, each estimator replaced by its model. Nested pipelines are flattened. */
  readonly stages: readonly Transformer[];

  constructor(stages: readonly Transformer[]) {
    super({});
    this.stages = stages.flatMap((stage) => (stage instanceof PipelineModel ? stage.stages : stage));
  }

  override get rowByRow(): boolean {
    return this.stages.every((stage) => stage.rowByRow);
  }

  /** @internal */
  withParams(paramMap: ParamMap): PipelineModel {
    return new PipelineModel(paramMap.applyTo(this.stages, true));
  }

  override transformSchema(fields: Field[], session: Session): Promise<Field[] | undefined> {
    return foldSchema(this.stages, fields, session);
  }

  /**
   * Applies each stage in turn. Nothing runs, and so nothing throws, until the result is read. Of `paramMap`,
   * parameters that only mattered to fitting are passed over.
   */
  transform(dataset: DataFrame, paramMap = new ParamMap()): DataFrame {
    return new DataFrame(dataset.session, async () => {
      let result = dataset;
      for (const stage of this.withParams(paramMap).stages) result = await applyStage(stage, result);
      return result.plan();
    });
  }
}

import type { DataFrame, Row } from '../data/dataframe.js';
import { isNumeric, kindOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { Pipeline, type PipelineModel } from '../ml/pipeline.js';
import { Estimator, type StageClass, type Transformer } from '../ml/stage.js';

const POSITION = '__braise_row';

/** A stage under test, and ways to vary its rows that keep their types. */
export class Subject {
  /** The stage, wrapped so that estimators and transformers are fitted alike. */
  readonly pipeline: Pipeline;
  /** The columns that may be varied: all but labels and weights. */
  readonly features: Field[];
  /** The features that are numbers, booleans apart. */
  readonly numbers: Field[];

  private constructor(
    stage: Estimator | Transformer,
    private readonly numbered: DataFrame,
    /** All columns of the given rows. */
    readonly fields: Field[],
    /** How many rows were given. */
    readonly size: number,
    /** The classes that saving and loading the model may need. */
    readonly customStages: StageClass[],
    targets: string[],
  ) {
    this.pipeline = new Pipeline([stage]);
    const named = this.pipeline.stages.flatMap(({ params }) =>
      Object.entries(params).flatMap(([key, value]) =>
        /^(label|rating|weight|exposure|validationIndicator)Col$/.test(key) ? [value as unknown] : [],
      ),
    );
    this.features = fields.filter(({ name }) => !named.includes(name) && !targets.includes(name));
    this.numbers = this.features.filter((field) => isNumeric(field) && kindOf(field) !== 'boolean');
  }

  /** `targets` names columns not to vary, besides the labels and weights that the stage's parameters name. */
  static async of(
    stage: Estimator | Transformer,
    data: DataFrame,
    customStages: StageClass[],
    targets: string[],
  ): Promise<Subject> {
    const numbered = data.withColumn(POSITION, 'row_number() over () - 1');
    return new Subject(stage, numbered, await data.schema(), await data.count(), customStages, targets);
  }

  /** Whether any stage is an estimator. */
  get learns(): boolean {
    return this.pipeline.stages.some((stage) => stage instanceof Estimator);
  }

  /** In `where`, `order` and each of `changes`, `#` is a row's position. */
  rows({
    where = 'true',
    order = '#',
    changes = {},
  }: { where?: string; order?: string; changes?: Record<string, string> } = {}): DataFrame {
    const placed = (text: string): string =>
      text.replace(/"(?:[^"]|"")*"|#/g, (found) => (found === '#' ? POSITION : found));
    const selection = this.fields.map(({ name }) =>
      Object.hasOwn(changes, name) ? `${placed(changes[name])} as ${quoteName(name)}` : name,
    );
    return this.numbered
      .filter(placed(where))
      .orderBy(placed(order))
      .select(...selection);
  }

  /** Fits the stage, by default on the rows as they were given. */
  fit(data = this.rows()): Promise<PipelineModel> {
    return this.pipeline.fit(data);
  }

  /** What the model adds to each row. A model that adds no column is judged by all. */
  async outputs(model: PipelineModel, data = this.rows()): Promise<Row[]> {
    const result = model.transform(data);
    const added = (await result.columns()).filter((name) => !this.fields.some((field) => field.name === name));
    return (added.length > 0 ? result.select(...added) : result).collect();
  }
}

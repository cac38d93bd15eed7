import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { fitAndDecide, weighClasses } from '../decisions.js';
import { classifierColumns, learnerColumns, learnerSchema, readClasses } from '../supervised.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { fitTrees, treeParams, type FittedTrees, type TreeParams } from './tree-learning.js';
import { RandomForestClassificationModel, RandomForestRegressionModel } from './tree-models.js';

const forestParams = {
  ...treeParams,
  numTrees: z.int().min(1).default(20),
  /** Whether each tree's rows are drawn with replacement. */
  bootstrap: z.boolean().default(true),
};

/** What a `featureSubsetStrategy` of `auto` means, as in Spark. A lone tree has no others to differ from. */
function autoSubsetFor(numTrees: number, classifies: boolean): 'all' | 'sqrt' | 'onethird' {
  if (numTrees === 1) return 'all';
  return classifies ? 'sqrt' : 'onethird';
}

function fitForest(
  dataset: DataFrame,
  params: TreeParams & { numTrees: number; bootstrap: boolean },
  who: string,
): Promise<FittedTrees> {
  const { classes, numTrees: rounds, bootstrap } = params;
  const outputs = classes && classes.length > 2 ? classes.length : 1;
  const objective = { loss: classes ? 'indicator' : 'squared', outputs, alpha: 0, independent: true } as const;
  const autoSubset = autoSubsetFor(rounds, classes !== undefined);
  return fitTrees(dataset, params, { rounds, objective, stepSize: 1, lambda: 0, bootstrap, autoSubset }, who);
}

/** The parameters of `RandomForestRegressor`. */
const regressorSchema = z.strictObject({
  ...learnerColumns,
  ...forestParams,
  impurity: z.literal('variance').default('variance'),
});

/**
 * Averages trees that each learn from a bootstrap sample of the rows. By default there are 20, of depth 5 at most, and
 * each node chooses from a third of the features.
 */
export class RandomForestRegressor extends Estimator<z.output<typeof regressorSchema>> {
  constructor(params: ParamsOf<typeof regressorSchema> = {}) {
    super(params, regressorSchema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  async fit(dataset: DataFrame): Promise<RandomForestRegressionModel> {
    this.transformSchema(await dataset.schema());
    return new RandomForestRegressionModel({ uid: this.uid, ...(await fitForest(dataset, this.params, this.uid)) });
  }
}

/** The parameters of `RandomForestClassifier`. */
const classifierSchema = z.strictObject({
  ...classifierColumns,
  ...forestParams,
  impurity: z.literal('gini').default('gini'),
});

/** With three or more classes, each has trees of its own that tell it from the rest. */
export class RandomForestClassifier extends Estimator<z.output<typeof classifierSchema>> {
  constructor(params: ParamsOf<typeof classifierSchema> = {}) {
    super(params, classifierSchema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  fit(dataset: DataFrame): Promise<RandomForestClassificationModel> {
    return fitAndDecide(dataset, this, (rows) => this.learn(rows));
  }

  private async learn(dataset: DataFrame): Promise<RandomForestClassificationModel> {
    this.transformSchema(await dataset.schema());
    const { labelCol, probabilityCol } = this.params;
    const known = await readClasses(dataset, labelCol, this.uid);
    const fitted = await fitForest(
      dataset,
      { ...this.params, classes: known.classes, weightOfClass: weighClasses(this.params, known, this.uid) },
      this.uid,
    );
    return new RandomForestClassificationModel({ uid: this.uid, ...fitted, ...known, probabilityCol });
  }
}

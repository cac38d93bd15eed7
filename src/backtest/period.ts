// What a kind of model is given to judge one period of a backtest, and what it answers.
import type { Period } from '../contracts/backtest.js';
import type { DataFrame } from '../data/dataframe.js';
import { expectDataFrame } from '../ml/trained-model.js';
import type { StoredScope } from '../model/open-model.js';
import { componentFor } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';

/** The loaded rows as they stood at some time, with a scope whose `session.now` is that time. */
export interface Snapshot {
  scope: StoredScope;
  loaded: DataFrame;
}

export interface PeriodFacts {
  period: Period;
  /** The loaded column that the backtest goes by. */
  column: string;
  /** That of the earlier periods. A later model with another loss is still judged by it, so that the periods add up. */
  metric?: string;
  /** The history up to the end of the period, and all of it. */
  atItsEnd: Snapshot;
  inHindsight: Snapshot;
}

/** How one version did in a period. */
export interface PeriodScore {
  metric: string;
  value: number | null;
  rows: number;
  /** The period's rows with their labels and predictions. */
  predictions(): Promise<DataFrame>;
}

/** Gives undefined where the period has no row with a label. */
export type PeriodJudge = (version: ModelVersion) => Promise<PeriodScore | undefined>;

/** The labels are needed too, so this is the transformer of training. */
export async function transformed({ scope, loaded }: Snapshot): Promise<DataFrame> {
  const transformer = componentFor(scope.recipe, 'transformer', 'train');
  return transformer ? expectDataFrame(await transformer.transform(scope.config, loaded), 'transform') : loaded;
}

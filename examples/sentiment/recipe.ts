// A text classifier in the manner of Adobe's sentiment recipe: braise train examples/sentiment/recipe.ts
import {
  DefaultBinaryClassificationEvaluator,
  HashingTF,
  IDF,
  LogisticRegression,
  NGram,
  Pipeline,
  RegexTokenizer,
  VectorAssembler,
  defineRecipe,
} from 'braise';

export default defineRecipe({
  name: 'sentiment',
  config: {
    datasetId: new URL('synthetic-reviews.csv', import.meta.url),
    textColumn: 'review',
    evaluation: { labelColumn: 'sentiment', split: 'stratified', seed: 11 },
  },
  pipeline: {
    apply: (config) =>
      new Pipeline([
        new RegexTokenizer({ inputCol: config.string('textColumn'), outputCol: 'words', pattern: '\\W+' }),
        // Pairs of words tell "not great" from "great".
        new NGram({ inputCol: 'words', outputCol: 'pairs' }),
        new HashingTF({ inputCol: 'words', outputCol: 'wordCounts' }),
        new HashingTF({ inputCol: 'pairs', outputCol: 'pairCounts' }),
        new VectorAssembler({ inputCols: ['wordCounts', 'pairCounts'], outputCol: 'counts' }),
        new IDF({ inputCol: 'counts', outputCol: 'features' }),
        new LogisticRegression({ labelCol: config.string('evaluation.labelColumn') }),
      ]),
  },
  tuning: { params: { LogisticRegression: { regParam: [0.01, 0.1] } }, folds: 3 },
  evaluator: new DefaultBinaryClassificationEvaluator(),
});

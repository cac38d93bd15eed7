import type { Command } from 'commander';
import type { RunKind } from '../../../src/contracts/values.js';
import { collect, examples, positiveInteger, withWaiting, type ExitWith } from '../options.js';
import type { RequestFlags } from '../request-flags.js';
import type { WaitFlags } from '../wait.js';

export function withConfig(command: Command): Command {
  return command
    .option('--config <file>', "properties: JSON, .properties, or Adobe's task arrays")
    .option('--set <key=value>', 'one property; may be repeated', collect)
    .option('--no-cache', 'run every stage, even one whose result is known');
}

export function withEffort(command: Command): Command {
  return command
    .option('--effort <level>', 'without a pipeline: fast (one model), normal (a blend of a few; the default) or best')
    .option('--budget <time>', 'how long the blend may try, such as 90s or 1h (default for best: 5m)')
    .option(
      '--threshold <rule>',
      'for two classes: 0.3, fscore, precision:0.8, recall:0.9 or costs:1:5 (--set evaluation.positiveLabel=CLASS says for which)',
    );
}

export function withTables(command: Command): Command {
  return command.option('--with <name=id>', "a further table that has the entity's column; may be repeated", collect);
}

function withTotals(command: Command): Command {
  return command.option('--totals', 'also forecast the sum of each level of --series, and of all');
}

/** The flags of the models that look ahead: forecasts, and models of events. */
export function withHorizon(command: Command): Command {
  return withTables(
    withTotals(command).option('--entity <column>', 'learn from a log of events: the column that says whose each is'),
  )
    .option(
      '--horizon <n>',
      'how far to look ahead: a number of periods to forecast, or with --entity a time such as 90d',
    )
    .option('--time <column>', 'the time column of a forecast or of a log. A forecast may have several, with commas')
    .option('--series <columns>', "the columns that tell a forecast's series apart, with commas")
    .option('--known <columns>', 'the columns whose values are known ahead, with commas')
    .option('--holidays <country>', 'for a forecast: the country whose holidays matter, such as US or DE-BY');
}

export function withScoring(command: Command): Command {
  return command
    .option('--partition-rows <n>', 'rows in each partition of scoring', positiveInteger)
    .option(
      '--as-of <dates>',
      'for a model of events: score at these moments, with commas (default: the end of the log)',
    )
    .option('--where <sql>', 'score only these rows, picked after the transformer')
    .option('--keep <sql>', 'save only these rows, picked by their predictions too')
    .option(
      '--top <n>',
      'save only the highest rows, best first (--set evaluation.positiveLabel=CLASS says of which class), or so many items for each user',
    )
    .option('--explain <n|all>', "add each row's main reasons, or every column's effect")
    .option('--interval <level>', 'add an interval that holds this share of the true values, such as 0.9');
}

export function defineTaskCommands(program: Command, exitWith: ExitWith): void {
  function task(name: RunKind, command: Command, ...lines: string[]): void {
    withWaiting(withConfig(command))
      .addHelpText('after', examples(...lines))
      .action(async (target: string | undefined, flags: RequestFlags & WaitFlags) =>
        exitWith(await (await import('../commands/tasks.js')).runTask(name, target, flags)),
      );
  }

  task(
    'train',
    withHorizon(withEffort(program.command('train')))
      .description('train a recipe, or any table without one, and register the model')
      .argument('[recipe]', 'a .ts or .js file (default: the built-in recipe, which needs --data and --label)')
      .option('--data <id>', 'the data to train on')
      .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
      .option('--name <name>', "the model's name (default: the recipe's, or without one the data's)"),
    'train --data customers.csv --label churned --name churn',
    'train --data customers.csv --label churned --effort best --budget 10m',
    'train --data sales.csv --label units --time date --series store --horizon 8',
    `train --data orders.csv --entity customer --time date --horizon 90d --label 'count(*) = 0' --name lapse`,
    'train recipe.ts --data sales.csv',
    'train recipe.ts --config pipeline.json --set max_depth=5 --json',
  );
  task(
    'retrain',
    withHorizon(withEffort(withScoring(program.command('retrain'))))
      .description('train a challenger, and promote it if it beats the champion')
      .argument('[recipe|name]', "a recipe's file, or a model's name (default: the built-in recipe)")
      .option('--data <id>', 'the data to train on')
      .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
      .option('--name <name>', "the model's name (default: the recipe's)")
      .option('--out <id>', 'afterwards score with the champion, and save the rows here')
      .option('--score-data <id>', 'the data to score (default: --data)'),
    'retrain churn --data customers.csv',
    'retrain recipe.ts --data sales.csv --set retrain.metric=MAPE --set retrain.approval=1d',
  );
  task(
    'backtest',
    withHorizon(withEffort(program.command('backtest')))
      .description('show how a retraining schedule would have fared on the history so far')
      .argument('[recipe|name]', "a recipe's file, or a model's name (default: the built-in recipe)")
      .requiredOption('--every <interval>', 'how often to retrain: 12h, 1d, 2w, 1M or 1y')
      .option('--from <date>', 'the first retraining (default: up to 12 periods, in the later half of the rows)')
      .option('--data <id>', 'the whole history')
      .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
      .option('--name <name>', "the model's name (default: the recipe's)")
      .option('--out <id>', "save the live model's predictions here"),
    'backtest --data bookings.csv --label price --every 1M',
    'backtest recipe.ts --data sales.csv --every 1w --from 2026-01-05 --out predictions.csv',
  );
  task(
    'score',
    withTotals(withTables(withScoring(program.command('score'))))
      .description('score data with a trained model, in parallel partitions')
      .argument('<recipe|name>', "a recipe's file, or a model's name")
      .option('--data <id>', 'the data to score')
      .option('--out <id>', 'where to save the scored rows; the extension picks the format')
      .option('--model <version|alias>', 'default: the champion, else the newest version that no gate held back')
      .option('--name <name>', "the model's name, where it is not the recipe's")
      .option('--current-code', "run the recipe's present code, not the code that the model was trained with"),
    'score recipe.ts --data new.csv --out scored.parquet',
    'score churn --data customers.csv --top 200 --explain 3 --out call.csv',
    `score sales --model 3 --data all.csv --where "date >= '2012-10-01'" --out october.csv`,
  );
  task(
    'features',
    program
      .command('features')
      .description("run a recipe's transformer and feature pipeline, and save the result")
      .argument('<recipe>', 'a .ts or .js file')
      .option('--data <id>', 'the data to read')
      .option('--out <id>', 'where to save the features'),
    'features recipe.ts --data sales.csv --out features.parquet',
  );
  task(
    'monitor',
    program
      .command('monitor')
      .description("hold a model's logged predictions to what really happened")
      .argument('<recipe|name>', "a model's name, or its recipe's file")
      .option('--data <id>', 'the outcomes: the ID columns and the label; for a model of events, the log')
      .option('--label <column>', "the column of the outcomes that has the label (default: the model's label)")
      .option('--by <column>', 'name the segments of this column where the model is worst (monitor.segmentColumn)')
      .option('--name <name>', "the model's name, where it is not the recipe's"),
    'monitor churn --data outcomes.csv',
    'monitor churn --data outcomes.csv --by region --set monitor.retrain=nightly',
  );
}

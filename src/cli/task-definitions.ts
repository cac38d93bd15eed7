import type { Command } from 'commander';
import type { Task } from '../../workflows/types.js';
import { examples, positiveInteger, withWaiting, type ExitWith } from './options.js';
import type { RequestFlags } from './request.js';
import type { WaitFlags } from './task-command.js';

export function defineTaskCommands(program: Command, exitWith: ExitWith): void {
  function task(name: Task, command: Command, ...lines: string[]): void {
    command
      .option('--config <file>', "properties: JSON, .properties, or Adobe's task arrays")
      .option('--set <key=value>', 'one property; may be repeated', (value, earlier: string[] = []) => [
        ...earlier,
        value,
      ])
      .option('--no-cache', 'run every stage, even one whose result is known');
    withWaiting(command)
      .addHelpText('after', examples(...lines))
      .action(async (target: string | undefined, flags: RequestFlags & WaitFlags) =>
        exitWith(
          await (
            await import('./task-command.js')
          ).runTask(name, ...(await import('./no-code.js')).orNoCode(target, flags)),
        ),
      );
  }

  task(
    'train',
    program
      .command('train')
      .description('train a recipe, or any table without one, and register the model')
      .argument('[recipe]', 'a .ts or .js file (default: the built-in recipe, which needs --data and --label)')
      .option('--data <id>', 'the data to train on')
      .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
      .option('--name <name>', "the model's name (default: the recipe's, or without one the data's)"),
    'train --data customers.csv --label churned --name churn',
    'train recipe.ts --data sales.csv',
    'train recipe.ts --config pipeline.json --set max_depth=5 --json',
  );
  task(
    'score',
    program
      .command('score')
      .description('score data with a trained model, in parallel partitions')
      .argument('<recipe|name>', "a recipe's file, or a model's name")
      .option('--data <id>', 'the data to score')
      .option('--out <id>', 'where to save the scored rows; the extension picks the format')
      .option('--model <version>', "the model's version (default: the newest)")
      .option('--name <name>', "the model's name, where it is not the recipe's")
      .option('--partition-rows <n>', 'rows in each partition', positiveInteger)
      .option('--where <sql>', 'score only these rows, picked after the transformer')
      .option('--current-code', "run the recipe's present code, not the code that the model was trained with"),
    'score recipe.ts --data new.csv --out scored.parquet',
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
}

import type { Command } from 'commander';
import type { InitFlags } from './init-command.js';
import { examples } from './options.js';

export function defineInit(program: Command): void {
  program
    .command('init')
    .description('write what train would do with a table as a recipe to edit')
    .requiredOption('--data <id>', 'the table')
    .requiredOption('--label <column>', 'the column to predict')
    .option('--name <name>', "the recipe's name (default: the data's)")
    .option('--set <key=value>', 'one property; may be repeated', (value, earlier: string[] = []) => [
      ...earlier,
      value,
    ])
    .option('--out <file>', 'where to write it', 'recipe.ts')
    .option('--force', 'replace the file if it exists')
    .addHelpText(
      'after',
      examples(
        'init --data customers.csv --label churned',
        'init --data wine.csv --label quality --set algorithm=regression',
      ),
    )
    .action(async (flags: InitFlags) => (await import('./init-command.js')).init(flags));
}

import type { Command } from 'commander';
import { UsageError } from '../../../src/base/errors.js';
import type { InitFlags } from '../commands/init.js';
import { collect, examples } from '../options.js';
import { withEffort, withHorizon } from './tasks.js';

export function defineInit(program: Command): void {
  withHorizon(withEffort(program.command('init')))
    .description('write a starter project; or for your own table, a recipe to edit')
    .option('--data <id>', 'your table: the recipe does what train would do with it')
    .option('--label <column>', 'the column to predict')
    .option('--name <name>', "the recipe's name (default: the data's)")
    .option('--set <key=value>', 'one property; may be repeated', collect)
    .option('--out <file>', 'where to write its recipe (default: recipe.ts)')
    .option('--force', 'replace files that exist')
    .addHelpText(
      'after',
      examples(
        'init',
        'init --data customers.csv --label churned',
        'init --data wine.csv --label quality --set algorithm=regression',
      ),
    )
    .action(async ({ force, ...flags }: Partial<InitFlags>) => {
      if (Object.keys(flags).length === 0) return (await import('../commands/starter.js')).writeStarter(force);
      const { data, label, out = 'recipe.ts' } = flags;
      if (data === undefined || label === undefined)
        throw new UsageError(
          'Give both --data and --label for a recipe for your table, or no option for a starter project.',
        );
      await (await import('../commands/init.js')).init({ ...flags, data, label, out, force });
    });
}

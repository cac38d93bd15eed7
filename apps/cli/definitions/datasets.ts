import type { Command } from 'commander';
import type { DatasetFlags } from '../commands/datasets.js';
import { examples, positiveInteger, withJson } from '../options.js';

const commands = () => import('../commands/datasets.js');

function withReadOptions(command: Command): Command {
  return withJson(command).option(
    '--set <key=value>',
    'how to read it, such as dateFormat=%d/%m/%Y or read.decimal=, ; may be repeated',
    (value, earlier: string[] = []) => [...earlier, value],
  );
}

export function defineDatasetCommands(program: Command): void {
  const datasets = program
    .command('datasets')
    .description('name, look at and convert datasets')
    .addHelpText(
      'after',
      examples(
        'datasets show sales.xlsx',
        "datasets add sales 'exports/*.csv' --set dateFormat=%d/%m/%Y",
        "datasets export 'postgres://ann@localhost/shop?table=orders' --out orders.parquet",
      ),
    );
  withReadOptions(
    datasets.command('add <name> <id>').description('let a name stand for a dataset and its read options'),
  ).action(async (name: string, id: string, flags: DatasetFlags) => (await commands()).addDataset(name, id, flags));
  withJson(datasets.command('list').description('list the names in the catalog')).action(async (flags: DatasetFlags) =>
    (await commands()).listDatasets(flags),
  );
  withReadOptions(datasets.command('show <id>').description("show a dataset's columns, blanks and first rows"))
    .option('--rows <n>', 'how many rows to show', positiveInteger, 5)
    .action(async (id: string, flags: DatasetFlags & { rows: number }) => (await commands()).showDataset(id, flags));
  withReadOptions(datasets.command('export <id>').description('copy a dataset to another place or format'))
    .requiredOption('--out <id>', "where to save it; a file's extension picks the format")
    .action(async (id: string, flags: DatasetFlags & { out: string }) => (await commands()).exportDataset(id, flags));
}

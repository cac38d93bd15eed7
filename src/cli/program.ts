import { Command, InvalidArgumentError, Option } from 'commander';
import ms from 'ms';
import type { Task } from '../../workflows/types.js';
import { buildInfo } from '../base/installation.js';
import type { GcFlags } from './gc-command.js';
import type { RequestFlags } from './request.js';
import type { WaitFlags } from './task-command.js';

// Each command's code is loaded only when it runs, so that help and lists answer at once.
const browse = () => import('./browse-commands.js');
const runCommands = () => import('./run-commands.js');

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number of 1 or more.');
  return Number(text);
}

function duration(text: string): number {
  const value = /^0$|\d *[a-z]/i.test(text) ? ms(text as ms.StringValue) : NaN;
  if (!(value >= 0)) throw new InvalidArgumentError('Give a duration such as 12h or 30d.');
  return value;
}

function size(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) *([kmgt]?)b?$/i.exec(text) ?? [];
  if (amount === undefined) throw new InvalidArgumentError('Give a size such as 500MB or 20GB.');
  return Number(amount) * 1000 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0);
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  braise ${line}`).join('\n')}`;
}

function withCluster(command: Command): Command {
  return command
    .option('--address <host:port>', 'use this Temporal cluster, not the embedded server (or TEMPORAL_ADDRESS)')
    .option('--profile <name>', "use this profile of Temporal's config file");
}

function withJson(command: Command): Command {
  return command.option('--json', 'print the result as JSON');
}

function withWaiting(command: Command): Command {
  command.option('--no-worker', 'wait for the run, but leave the work to other workers');
  return withCluster(withJson(command.option('--detach', 'leave the run to other workers, and return at once')));
}

export function createProgram(exitWith: (code: number) => void): Command {
  const program = new Command('braise')
    .description('Machine-learning recipes as durable Temporal workflows.')
    .version(buildInfo().version)
    .exitOverride()
    .showHelpAfterError('Add --help for the options and some examples.')
    .addHelpText(
      'after',
      examples('train recipe.ts --data sales.csv', 'score sales --data next-week.csv --out forecast.csv', 'dev'),
    );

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
      .action(async (target: string, flags: RequestFlags & WaitFlags) =>
        exitWith(await (await import('./task-command.js')).runTask(name, target, flags)),
      );
  }

  task(
    'train',
    program
      .command('train')
      .description('train a recipe, and register the model')
      .argument('<recipe>', 'a .ts or .js file')
      .option('--data <id>', 'the data to train on')
      .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
      .option('--name <name>', "the model's name (default: the recipe's)"),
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

  const serving = {
    dev: 'run the server, the Temporal UI and a worker, until stopped',
    worker: 'run a worker, until stopped',
  };
  for (const mode of ['dev', 'worker'] as const) {
    withCluster(program.command(mode))
      .description(serving[mode])
      .argument('[recipe...]', 'recipe files (default: all that were run from this home)')
      .addHelpText(
        'after',
        examples(mode, `${mode} recipe.ts${mode === 'worker' ? ' --address temporal.internal:7233' : ''}`),
      )
      .action(async (files: string[], flags: WaitFlags) =>
        exitWith(await (await import('./serve-command.js')).serve(mode, files, flags)),
      );
  }

  const runs = program
    .command('runs')
    .description('list, follow, cancel, reset and replay runs')
    .addHelpText('after', examples('runs list', 'runs show ID', 'runs reset ID --from train'));
  withJson(runs.command('list').description('list runs, the newest first')).action(async (flags: WaitFlags) =>
    (await browse()).listRuns(flags),
  );
  withJson(runs.command('show <id>').description("show a run's result and stages")).action(
    async (id: string, flags: WaitFlags) => (await browse()).showRun(id, flags),
  );
  withCluster(withJson(runs.command('watch <id>').description('follow a run to its end'))).action(
    async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).watch(id, flags)),
  );
  withCluster(withJson(runs.command('cancel <id>').description('stop a run for good'))).action(
    async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).cancel(id, flags)),
  );
  withWaiting(
    runs
      .command('reset <id>')
      .description("run a stage and the later ones again, with the recipe's present code")
      .requiredOption('--from <stage>', 'the first stage to run again'),
  ).action(async (id: string, flags: WaitFlags & { from: string }) => exitWith(await (await runCommands()).reset(id, flags)));
  withCluster(
    withJson(
      runs.command('replay [id]').description("check a run's history, or all, against this version's workflows"),
    ),
  ).action(async (id: string | undefined, flags: WaitFlags) => exitWith(await (await runCommands()).replay(id, flags)));

  const models = program
    .command('models')
    .description('list and show trained models')
    .addHelpText('after', examples('models list', 'models list sales --json', 'models show sales 3'));
  withJson(models.command('list [name]').description("list the models, or one model's versions")).action(
    async (name: string | undefined, flags: WaitFlags) => (await browse()).listModels(name, flags),
  );
  withJson(models.command('show <name> [version]').description('show a version (default: the newest)')).action(
    async (name: string, version: string | undefined, flags: WaitFlags) => (await browse()).showModel(name, version, flags),
  );

  withJson(
    program
      .command('gc')
      .description('free what no model, kept run or running job needs')
      .addOption(
        new Option('--keep <duration>', 'keep the checkpoints of runs this recent')
          .argParser(duration)
          .default(ms('365d'), '365d'),
      )
      .option('--max-size <size>', "free the oldest runs' checkpoints until the store is this small", size)
      .option('--dry-run', 'only say what would be freed'),
  )
    .addHelpText('after', examples('gc --dry-run', 'gc --keep 30d --max-size 20GB'))
    .action(async (flags: GcFlags) => (await import('./gc-command.js')).gc(flags));

  return program;
}

import { Command, Option } from 'commander';
import ms from 'ms';
import { buildInfo } from '../../src/base/installation.js';
import { RUN_KINDS } from '../../src/contracts/values.js';
import type { GcFlags } from './commands/gc.js';
import type { ListFlags } from './commands/run-records.js';
import type { ServeFlags } from './commands/worker.js';
import { defineDatasetCommands } from './definitions/datasets.js';
import { defineDoctorCommand } from './definitions/doctor.js';
import { defineInit } from './definitions/init.js';
import { defineModelCommands } from './definitions/models.js';
import { defineScheduleCommands } from './definitions/schedule.js';
import { defineServe } from './definitions/serve.js';
import { defineStatusCommands } from './definitions/status.js';
import { defineTaskCommands } from './definitions/tasks.js';
import {
  duration,
  examples,
  listenAddress,
  portNumber,
  positiveInteger,
  size,
  withCluster,
  withJson,
  withWaiting,
  type ExitWith,
} from './options.js';
import type { WaitFlags } from './wait.js';

const A_RUN = "an ID or its end, or a model's or schedule's name for its newest run";
const WHICH_RUN = `${A_RUN} (default: the newest of all)`;
const OUTCOMES = 'running waiting completed failed cancelled promoted held blocked unchanged warned degraded'.split(
  ' ',
);

// Each command's code is loaded only when it runs, so that help and lists answer at once.
const browse = () => import('./commands/run-records.js');
const runCommands = () => import('./commands/runs.js');

const GROUPS = {
  'Make a model:': ['train', 'init', 'features'],
  'Use it:': ['score', 'serve'],
  'Keep it fresh:': ['retrain', 'backtest', 'schedule', 'monitor', 'dev', 'worker'],
  'See what happened:': ['status', 'console', 'runs', 'models', 'datasets'],
  'Look after it:': ['doctor', 'alerts', 'gc'],
};

function groupCommands(program: Command): void {
  const order = Object.values(GROUPS).flat();
  for (const [heading, names] of Object.entries(GROUPS))
    for (const command of program.commands) if (names.includes(command.name())) command.helpGroup(heading);
  // Help lists commands, and so their groups, in this array's order.
  (program.commands as Command[]).sort((a, b) => order.indexOf(a.name()) - order.indexOf(b.name()));
  program.commandsGroup('Look after it:').helpCommand(true);
}

function withDiskLimits(command: Command, keep: ms.StringValue): Command {
  return command
    .addOption(
      new Option('--keep <duration>', 'keep the checkpoints of runs this recent')
        .argParser(duration)
        .default(ms(keep), keep),
    )
    .option('--max-size <size>', "free the oldest runs' checkpoints until the store is this small", size);
}

export function createProgram(exitWith: ExitWith): Command {
  const program = new Command('braise')
    .description('Trains models on your tables, keeps them fresh, and goes on after a crash.')
    .version(buildInfo().version)
    .exitOverride()
    .showHelpAfterError('Add --help for the options and some examples.')
    .addHelpText(
      'after',
      examples(
        'train --data customers.csv --label churned --name churn',
        'score churn --data new.csv --out scored.csv',
        'dev',
      ),
    );

  const serving = {
    dev: 'run the server, the Temporal UI, the console and a worker, until stopped',
    worker: 'run a worker, until stopped',
  };
  for (const mode of ['dev', 'worker'] as const) {
    const command = program.command(mode);
    if (mode === 'dev')
      command.option('--console-port <port>', "the console's port (default: 8234, or any that is free)", portNumber);
    withCluster(withDiskLimits(command, '14d'))
      .description(serving[mode])
      .argument('[recipe...]', 'recipe files (default: all that were run from this home)')
      .addOption(new Option('--log-format <format>', 'how to log').choices(['text', 'json']).default('text'))
      .option(
        '--metrics <[host:]port>',
        'serve Prometheus metrics at /metrics (default host: 127.0.0.1)',
        listenAddress,
      )
      .addHelpText(
        'after',
        examples(mode, `${mode} recipe.ts${mode === 'worker' ? ' --address temporal.internal:7233' : ''}`),
      )
      .action(async (files: string[], flags: ServeFlags) =>
        exitWith(await (await import('./commands/worker.js')).serve(mode, files, flags)),
      );
  }

  const runs = program
    .command('runs')
    .description('list, follow, reset and report on runs')
    .addHelpText('after', examples('runs list', 'runs watch churn', 'runs reset churn --from train', 'runs report'));
  withCluster(withJson(runs.command('list').description('list runs, the newest first')))
    .option('--name <model>', 'only those of this model')
    .option('--schedule <id>', 'only those of this schedule')
    .addOption(new Option('--task <task>', 'only those of this task').choices(RUN_KINDS))
    .addOption(new Option('--status <status>', 'only those that ended so').choices(OUTCOMES))
    .option('--limit <n>', 'at most this many (default: 40, or with --json all)', positiveInteger)
    .action(async (flags: ListFlags) => (await browse()).listRuns(flags));
  withCluster(
    withJson(runs.command('show').description("show a run's result and stages").argument('[run]', WHICH_RUN)),
  ).action(async (id: string | undefined, flags: WaitFlags) => (await browse()).showRun(id, flags));
  withCluster(withJson(runs.command('watch').argument('<id>', A_RUN).description('follow a run to its end'))).action(
    async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).watch(id, flags)),
  );
  withCluster(withJson(runs.command('cancel').argument('<id>', A_RUN).description('stop a run for good'))).action(
    async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).cancel(id, flags)),
  );
  withWaiting(
    runs
      .command('reset')
      .argument('<id>', A_RUN)
      .description("run a stage and the later ones again, with the recipe's present code")
      .requiredOption('--from <stage>', 'the first stage to run again'),
  ).action(async (id: string, flags: WaitFlags & { from: string }) =>
    exitWith(await (await runCommands()).reset(id, flags)),
  );
  withCluster(
    withJson(
      runs
        .command('replay')
        .argument('[id]', A_RUN)
        .description("check a run's history, or all, against this version's workflows"),
    ),
  ).action(async (id: string | undefined, flags: WaitFlags) => exitWith(await (await runCommands()).replay(id, flags)));

  withJson(runs.command('report').description("write a run's report as one web page").argument('[run]', WHICH_RUN))
    .option('--out <file>', 'an .html file (default: report.html)')
    .action(async (id: string | undefined, flags: { out?: string }) =>
      (await import('./commands/report.js')).writeReport(id, flags),
    );
  const answers = { approve: 'promote the challenger that a run waits with', reject: 'hold it back' };
  for (const verb of ['approve', 'reject'] as const) {
    withWaiting(
      runs
        .command(verb)
        .argument('<id>', "an ID, or a model's or schedule's name for its run that waits")
        .description(answers[verb])
        .option('--note <text>', 'why, for the history'),
    ).action(async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).answer(verb, id, flags)));
  }

  withJson(withDiskLimits(program.command('gc'), '365d').option('--dry-run', 'only say what would be freed'))
    .description('free what no model, kept run or running job needs')
    .addHelpText('after', examples('gc --dry-run', 'gc --keep 30d --max-size 20GB'))
    .action(async (flags: GcFlags) => (await import('./commands/gc.js')).gc(flags));

  defineDatasetCommands(program);
  defineDoctorCommand(program, exitWith);
  defineModelCommands(program);
  defineScheduleCommands(program);
  defineServe(program);
  defineStatusCommands(program, exitWith);
  defineInit(program);
  defineTaskCommands(program, exitWith);
  groupCommands(program);
  return program;
}

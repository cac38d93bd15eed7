import { Command, Option } from 'commander';
import ms from 'ms';
import { buildInfo } from '../../src/base/installation.js';
import type { GcFlags } from './commands/gc.js';
import { defineDatasetCommands } from './definitions/datasets.js';
import { defineDoctorCommand } from './definitions/doctor.js';
import { defineInit } from './definitions/init.js';
import { defineModelCommands } from './definitions/models.js';
import { defineScheduleCommands } from './definitions/schedule.js';
import { defineTaskCommands } from './definitions/tasks.js';
import {
  duration,
  examples,
  listenAddress,
  size,
  withCluster,
  withJson,
  withWaiting,
  type ExitWith,
} from './options.js';
import type { WaitFlags } from './wait.js';

// Each command's code is loaded only when it runs, so that help and lists answer at once.
const browse = () => import('./commands/run-records.js');
const runCommands = () => import('./commands/runs.js');

export function createProgram(exitWith: ExitWith): Command {
  const program = new Command('braise')
    .description('Machine-learning recipes as durable Temporal workflows.')
    .version(buildInfo().version)
    .exitOverride()
    .configureHelp({ sortSubcommands: true })
    .showHelpAfterError('Add --help for the options and some examples.')
    .addHelpText(
      'after',
      examples('train recipe.ts --data sales.csv', 'score sales --data next-week.csv --out forecast.csv', 'dev'),
    );

  const serving = {
    dev: 'run the server, the Temporal UI and a worker, until stopped',
    worker: 'run a worker, until stopped',
  };
  for (const mode of ['dev', 'worker'] as const) {
    withCluster(program.command(mode))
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
      .action(async (files: string[], flags: WaitFlags) =>
        exitWith(await (await import('./commands/worker.js')).serve(mode, files, flags)),
      );
  }

  const runs = program
    .command('runs')
    .description('list, follow, reset and report on runs')
    .addHelpText(
      'after',
      examples('runs list', 'runs show ID', 'runs reset ID --from train', 'runs report ID --out report.html'),
    );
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
  ).action(async (id: string, flags: WaitFlags & { from: string }) =>
    exitWith(await (await runCommands()).reset(id, flags)),
  );
  withCluster(
    withJson(
      runs.command('replay [id]').description("check a run's history, or all, against this version's workflows"),
    ),
  ).action(async (id: string | undefined, flags: WaitFlags) => exitWith(await (await runCommands()).replay(id, flags)));

  withJson(runs.command('report <id>').description("write a run's report as one web page"))
    .requiredOption('--out <file>', 'an .html file')
    .action(async (id: string, flags: { out: string }) =>
      (await import('./commands/report.js')).writeReport(id, flags),
    );
  const answers = { approve: 'promote the challenger that a run waits with', reject: 'hold it back' };
  for (const verb of ['approve', 'reject'] as const) {
    withWaiting(
      runs.command(`${verb} <id>`).description(answers[verb]).option('--note <text>', 'why, for the history'),
    ).action(async (id: string, flags: WaitFlags) => exitWith(await (await runCommands()).answer(verb, id, flags)));
  }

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
    .action(async (flags: GcFlags) => (await import('./commands/gc.js')).gc(flags));

  defineDatasetCommands(program);
  defineDoctorCommand(program, exitWith);
  defineModelCommands(program);
  defineScheduleCommands(program);
  defineInit(program);
  defineTaskCommands(program, exitWith);
  return program;
}

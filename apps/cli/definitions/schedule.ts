import { Option, type Command } from 'commander';
import ms from 'ms';
import { OVERLAPS, RUN_KINDS } from '../../../src/contracts/values.js';
import type { CreateFlags } from '../commands/schedule.js';
import { duration, examples, withCluster, withJson } from '../options.js';
import { withConfig, withEffort, withHorizon, withScoring } from './tasks.js';

const commands = () => import('../commands/schedule.js');

const WEBHOOK_HELP =
  '\n\nFor alerts, give --set webhook=env:NAME, and put the URL into the variable NAME where the worker runs.';

/** An update has no defaults, since what it is not given stays. */
function withJob(command: Command, hasDefaults: boolean): Command {
  const usually = (option: Option, value: unknown, shown?: string): Option =>
    hasDefaults ? option.default(value, shown) : option;
  return withHorizon(withEffort(withScoring(withConfig(command))))
    .addOption(usually(new Option('--task <task>', 'what to run').choices(RUN_KINDS), 'retrain'))
    .option('--cron <spec>', 'when to run: minute, hour, day, month and weekday')
    .option('--every <duration>', 'or how often, counted from midnight UTC on 1 January 1970', duration)
    .addOption(usually(new Option('--time-zone <zone>', 'for --cron and date placeholders'), 'UTC'))
    .addOption(
      usually(
        new Option('--overlap <policy>', 'what a tick does while the last run goes on').choices(OVERLAPS),
        OVERLAPS[0],
      ),
    )
    .addOption(
      usually(
        new Option('--catch-up <duration>', 'make up for missed ticks that are no older than this').argParser(duration),
        ms('7d'),
        '7d',
      ),
    )
    .option('--paused', 'leave it paused')
    .option('--data <id>', 'the data to read; {date}, {date-1d} and the like stand for the tick')
    .option('--out <id>', 'where to save the result, with the same placeholders')
    .option('--score-data <id>', 'for retrain with --out: the data to score (default: --data)')
    .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
    .option('--by <column>', 'for monitor: the column to slice by (monitor.segmentColumn)')
    .option('--model <version|alias>', 'for score (default: whichever version is live at the time)')
    .option('--name <name>', "the model's name (default: the recipe's)");
}

export function defineScheduleCommands(program: Command): void {
  const created = [
    'schedule create nightly recipe.ts --cron "0 4 * * *" --time-zone Europe/Berlin --data sales.csv',
    'schedule create daily sales --task score --every 1d --data "in/{date-1d}.csv" --out "out/{date-1d}.csv"',
  ];
  const schedule = program
    .command('schedule')
    .description('run a task on a schedule')
    .addHelpText('after', examples(...created, 'schedule backfill daily --from 2026-01-01 --to 2026-01-31'));
  const verb = (usage: string, description: string): Command =>
    withCluster(withJson(schedule.command(usage).description(description)));

  withJob(verb('create <id> <recipe|name>', 'check a job, and schedule it'), true)
    .addHelpText('after', examples(...created) + WEBHOOK_HELP)
    .action(async (id: string, target: string, flags: CreateFlags) => (await commands()).create(id, target, flags));
  const updated = [
    'schedule update nightly --cron "0 3 * * *"',
    'schedule update nightly new-recipe.ts --set trees=200',
  ];
  withJob(verb('update <id> [recipe|name]', 'change what is given, and keep the rest'), false)
    .option('--unset <key>', 'remove one property; may be repeated', (key, earlier: string[] = []) => [...earlier, key])
    .addHelpText('after', examples(...updated) + WEBHOOK_HELP)
    .action(async (id: string, target: string | undefined, flags: Partial<CreateFlags>) =>
      (await commands()).update(id, target, flags),
    );
  verb('list', 'list the schedules').action(async (flags: CreateFlags) => (await commands()).list(flags));
  verb('show <id>', 'show its job, and its next and recent runs').action(async (id: string, flags: CreateFlags) =>
    (await commands()).show(id, flags),
  );

  const changes = {
    pause: 'skip its ticks until it is resumed',
    resume: 'let it run again',
    trigger: 'run it now',
    backfill: 'run its ticks of an earlier time, one after another',
    delete: 'remove it; runs that have begun go on',
  };
  for (const name of Object.keys(changes) as (keyof typeof changes)[]) {
    const command = verb(`${name} <id>`, changes[name]).action(
      async (id: string, flags: { from: string; to: string }) => (await commands()).change(name, id, flags),
    );
    if (name !== 'backfill') continue;
    command
      .requiredOption('--from <time>', "the first day or time, in the schedule's time zone unless it has its own")
      .requiredOption('--to <time>', 'the last day or time');
  }
}

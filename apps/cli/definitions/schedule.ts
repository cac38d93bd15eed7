import { Option, type Command } from 'commander';
import ms from 'ms';
import type { CreateFlags } from '../commands/schedule.js';
import { duration, examples, withCluster, withJson } from '../options.js';
import { withConfig, withScoring } from './tasks.js';

const commands = () => import('../commands/schedule.js');
const OVERLAPS = ['buffer-all', 'buffer-one', 'skip', 'cancel-other', 'terminate-other', 'allow-all'];

export function defineScheduleCommands(program: Command): void {
  const created = [
    'schedule create nightly recipe.ts --cron "0 2 * * *" --time-zone Europe/Berlin --data sales.csv',
    'schedule create daily sales --task score --every 1d --data "in/{date-1d}.csv" --out "out/{date-1d}.csv"',
  ];
  const schedule = program
    .command('schedule')
    .description('run a task on a schedule')
    .addHelpText('after', examples(...created, 'schedule backfill daily --from 2026-01-01 --to 2026-01-31'));
  const verb = (usage: string, description: string): Command =>
    withCluster(withJson(schedule.command(usage).description(description)));

  withScoring(withConfig(verb('create <id> <recipe|name>', 'check a job, and schedule it')))
    .addOption(
      new Option('--task <task>', 'what to run').choices(['retrain', 'train', 'score', 'features']).default('retrain'),
    )
    .option('--cron <spec>', 'when to run: minute, hour, day, month and weekday')
    .option('--every <duration>', 'or how often, counted from midnight UTC on 1 January 1970', duration)
    .option('--time-zone <zone>', 'for --cron and date placeholders', 'UTC')
    .addOption(
      new Option('--overlap <policy>', 'what a tick does while the last run goes on')
        .choices(OVERLAPS)
        .default(OVERLAPS[0]),
    )
    .addOption(
      new Option('--catch-up <duration>', 'make up for missed ticks that are no older than this')
        .argParser(duration)
        .default(ms('7d'), '7d'),
    )
    .option('--paused', 'create it paused')
    .option('--data <id>', 'the data to read; {date}, {date-1d} and the like stand for the tick')
    .option('--out <id>', 'where to save the result, with the same placeholders')
    .option('--score-data <id>', 'for retrain with --out: the data to score (default: --data)')
    .option('--label <column>', 'the column to predict (evaluation.labelColumn)')
    .option('--model <version|alias>', 'for score (default: whichever version is live at the time)')
    .option('--name <name>', "the model's name (default: the recipe's)")
    .addHelpText('after', examples(...created))
    .action(async (id: string, target: string, flags: CreateFlags) => (await commands()).create(id, target, flags));
  verb('list', 'list the schedules').action(async (flags: CreateFlags) => (await commands()).list(flags));
  verb('show <id>', 'show its next and recent runs').action(async (id: string, flags: CreateFlags) =>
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

import type { Command } from 'commander';
import type { AlertFlags } from '../commands/alerts.js';
import type { ConsoleFlags } from '../commands/console.js';
import { examples, portNumber, withCluster, withJson, type ExitWith } from '../options.js';

export function defineStatusCommands(program: Command, exitWith: ExitWith): void {
  withCluster(withJson(program.command('status')))
    .description('show models, schedules, open runs and what needs a person; exit with 1 if something does')
    .option('--dismiss', 'first mark the matters of past runs as seen')
    .addHelpText('after', examples('status', 'status --json'))
    .action(async (flags: { json?: boolean }) => exitWith(await (await import('../commands/status.js')).status(flags)));

  withCluster(program.command('console'))
    .description('show models, runs, schedules and events in a browser, until stopped')
    .option('--port <port>', 'the port to listen on (default: 8234, or any that is free)', portNumber)
    .option('--host <address>', 'the address to listen on; any but loopback needs BRAISE_TOKEN', '127.0.0.1')
    .addHelpText('after', examples('console', 'console --port 9000'))
    .action(async (flags: ConsoleFlags) => (await import('../commands/console.js')).serveConsole(flags));

  const help = examples('alerts test nightly', 'alerts test --webhook env:SLACK_WEBHOOK');
  const alerts = program.command('alerts').description('try a webhook').addHelpText('after', help);
  withCluster(withJson(alerts.command('test [schedule]')))
    .description("send a test to a schedule's webhook (default: those of all schedules)")
    .option('--webhook <url>', 'send it here instead; env:NAME reads a variable')
    .addHelpText('after', help)
    .action(async (id: string | undefined, flags: AlertFlags) =>
      (await import('../commands/alerts.js')).test(id, flags),
    );
}

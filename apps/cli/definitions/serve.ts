import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ServerOptions } from '../../server/serve.js';
import { duration, examples, portNumber } from '../options.js';

function timeLimit(text: string): number {
  const limit = duration(text);
  if (limit < 1 || limit > 3_600_000) throw new InvalidArgumentError('Give a duration such as 30s, up to 1h.');
  return limit;
}

export function defineServe(program: Command): void {
  program
    .command('serve')
    .description('answer HTTP requests with the live models, until stopped')
    .argument('[name...]', 'models to serve (default: all)')
    .option('--port <port>', 'where to listen; 0 takes a free port', portNumber, 8000)
    .option('--host <address>', 'any but loopback needs BRAISE_TOKEN', '127.0.0.1')
    .addOption(
      new Option('--timeout <duration>', 'how long a request may run').argParser(timeLimit).default(10_000, '10s'),
    )
    .option('--no-log', 'keep neither predictions nor drift for monitoring')
    .addHelpText('after', examples('serve', 'serve churn --port 9000'))
    .action(async (names: string[], flags: ServerOptions) =>
      (await import('../commands/serve.js')).serve(names, flags),
    );
}

import { InvalidArgumentError, type Command } from 'commander';
import ms from 'ms';

export type ExitWith = (code: number) => void;

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number of 1 or more.');
  return Number(text);
}

export function duration(text: string): number {
  const value = /^0$|\d *[a-z]/i.test(text) ? ms(text as ms.StringValue) : NaN;
  if (!(value >= 0)) throw new InvalidArgumentError('Give a duration such as 12h or 30d.');
  return value;
}

export function size(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) *([kmgt]?)b?$/i.exec(text) ?? [];
  if (amount === undefined) throw new InvalidArgumentError('Give a size such as 500MB or 20GB.');
  return Number(amount) * 1000 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0);
}

export function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Give a port from 0 to 65535.');
  return Number(text);
}

export function listenAddress(text: string): string {
  if (!/^(.+:)?\d{1,5}$/.test(text)) throw new InvalidArgumentError('Give a port, or an IP address and a port.');
  return text.includes(':') ? text.replace(/^localhost:/, '127.0.0.1:') : `127.0.0.1:${text}`;
}

/** For an option that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  braise ${line}`).join('\n')}`;
}

export function withCluster(command: Command): Command {
  return command
    .option('--address <host:port>', 'use this Temporal cluster, not the embedded server (or TEMPORAL_ADDRESS)')
    .option('--profile <name>', "use this profile of Temporal's config file");
}

export function withJson(command: Command): Command {
  return command.option('--json', 'print the result as JSON');
}

export function withWaiting(command: Command): Command {
  command.option('--no-worker', 'wait for the run, but leave the work to other workers');
  return withCluster(withJson(command.option('--detach', 'leave the run to other workers, and return at once')));
}

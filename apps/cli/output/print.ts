// Results go to stdout, and everything else to stderr.
import { formatTable } from '../../../src/base/table.js';

let beforeSaying: (() => void) | undefined;

/** Lets a live display step aside for each message. */
export function interceptMessages(hook: (() => void) | undefined): void {
  beforeSaying = hook;
}

let asJson = false;

/** From now on each message is one line of JSON. */
export function sayInJson(): void {
  asJson = true;
}

/** `fields` show only in JSON. */
export function say(message: string, fields?: object): void {
  beforeSaying?.();
  const entry = { time: new Date().toISOString(), level: 'info', message, ...fields };
  process.stderr.write(`${asJson ? JSON.stringify(entry) : message}\n`);
}

const warned = new Set<string>();

/** A warning that was given before a run began comes again in its result, and is not repeated. */
export function warn(message: string): void {
  if (!warned.has(message)) say(`Warning: ${message}`, { level: 'warn' });
  warned.add(message);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function printList<T>(
  items: T[],
  { json }: { json?: boolean },
  none: string,
  header: string[],
  row: (item: T) => string[],
): void {
  if (json) printJson(items);
  else if (items.length === 0) say(none);
  else print(formatTable([header, ...items.map(row)]));
}

/** A word as it must be typed into a shell. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** How the user starts Braise, for commands that we suggest. */
export const BRAISE = process.env.npm_execpath ? 'npx braise' : 'braise';

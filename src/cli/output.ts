// Results go to stdout, and everything else to stderr.

let beforeSaying: (() => void) | undefined;

/** Lets a live display step aside for each message. */
export function interceptMessages(hook: (() => void) | undefined): void {
  beforeSaying = hook;
}

export function say(message: string): void {
  beforeSaying?.();
  process.stderr.write(`${message}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** A word as it must be typed into a shell. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** How the user starts Braise, for commands that we suggest. */
export const BRAISE = process.env.npm_execpath ? 'npx braise' : 'braise';

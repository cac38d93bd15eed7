import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Ctrl-C, or another signal to stop. */
export class Interrupted extends Error {
  readonly exitCode: number;

  constructor(signal: (typeof SIGNALS)[number]) {
    super(signal);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** Rejects at the first signal. A second one ends the process at once, and leaves the clean-up to its watchdog. */
export async function unlessInterrupted<T>(work: () => Promise<T>): Promise<T> {
  let interrupt!: (signal: (typeof SIGNALS)[number]) => void;
  const interrupted = new Promise<never>((_, reject) => (interrupt = (signal) => reject(new Interrupted(signal))));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  return Promise.race([work(), interrupted]).finally(() => SIGNALS.forEach((signal) => process.off(signal, interrupt)));
}

import type { Session } from '../data/session.js';

/** A `warning` is something doubtful. A `note` is a decision that was made for the user. */
export type Listeners = Record<'warning' | 'note', (message: string) => void>;

const listeners = new WeakMap<Session, Partial<Listeners>>();

export function listen(session: Session, findings: Partial<Listeners>): void {
  listeners.set(session, { ...listeners.get(session), ...findings });
}

/** Tells the run's user. Where nobody listens, a warning goes to stderr and a note nowhere. */
export function tell(session: Session, kind: keyof Listeners, message: string): void {
  const listener = listeners.get(session)?.[kind];
  if (listener) listener(message);
  else if (kind === 'warning') process.emitWarning(message, 'BraiseWarning');
}

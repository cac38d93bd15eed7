import type { Session } from '../data/dataframe.js';

/** A `warning` is something doubtful. A `note` is a decision that was made for the user. */
export type Listeners = Record<'warning' | 'note', (message: string) => void>;

const listenersBySession = new WeakMap<Session, Partial<Listeners>>();

/** Sets the session's listener for each kind that is given, and keeps the one for any other kind. */
export function listen(session: Session, listeners: Partial<Listeners>): void {
  listenersBySession.set(session, { ...listenersBySession.get(session), ...listeners });
}

/** Tells the run's user. Where nobody listens, a warning goes to stderr and a note nowhere. */
export function tell(session: Session, kind: keyof Listeners, message: string): void {
  const listener = listenersBySession.get(session)?.[kind];
  if (listener) listener(message);
  else if (kind === 'warning') process.emitWarning(message, 'BraiseWarning');
}

import type { Session, SessionHost } from '../data/dataframe.js';

/** A `warning` is something doubtful. `advice` is a warning that a schedule need not hear every night. A `note` is a decision that was made for the user. */
export type Listeners = Record<'warning' | 'advice' | 'note', (message: string) => void>;

/** By host, which a session shares with those that it makes for pipeline stages. */
const listenersByHost = new WeakMap<SessionHost, Partial<Listeners>>();

/** Sets the session's listener for each kind that is given, and keeps the one for any other kind. */
export function listen(session: Session, listeners: Partial<Listeners>): void {
  listenersByHost.set(session.host, { ...listenersByHost.get(session.host), ...listeners });
}

/** Tells the run's user. Where nobody listens, a warning goes to stderr and a note nowhere. */
export function tell(session: Session, kind: keyof Listeners, message: string): void {
  const listener = listenersByHost.get(session.host)?.[kind];
  if (listener) listener(message);
  else if (kind === 'advice') tell(session, 'warning', message);
  else if (kind === 'warning') process.emitWarning(message, 'BraiseWarning');
}

import type { Session } from '../data/session.js';

const listeners = new WeakMap<Session, (message: string) => void>();

export function onWarning(session: Session, listener: (message: string) => void): void {
  listeners.set(session, listener);
}

/** Tells the run's user of something doubtful that a stage found. Outside a run it goes to stderr. */
export function warn(session: Session, message: string): void {
  (listeners.get(session) ?? console.warn)(message);
}

import { randomUUID } from 'node:crypto';

const MAX_KEPT = 500;

/** Values that are handed out under a ticket which nobody can guess, and which works once. */
export class Tickets<T> {
  private readonly open = new Map<string, T>();

  issue(value: T): string {
    const ticket = randomUUID();
    this.open.set(ticket, value);
    const [oldest] = this.open.keys();
    if (this.open.size > MAX_KEPT) this.open.delete(oldest);
    return ticket;
  }

  redeem(ticket: unknown): T | undefined {
    const value = this.open.get(String(ticket));
    this.open.delete(String(ticket));
    return value;
  }
}

import type { Database } from '../data/database.js';
import type { Layout } from '../data/layout.js';
import type { TypingOptions } from './files/typing.js';

/** The way to one dataset. */
export interface Connector {
  /** Changes whenever the rows do; undefined where only reading them can tell. */
  fingerprint(): Promise<string | undefined>;
  /** Copies the rows into the database's folder, and gives the fingerprint that they had. */
  read(database: Database, options: TypingOptions): Promise<{ layout: Layout; fingerprint?: string }>;
  /** Throws what `write` surely would, so that a run can fail before its work and not after. */
  checkWritable(): Promise<void>;
  /** Saves a query's rows whole or not at all, and gives their number. `confirm` runs just before they appear. */
  write(database: Database, query: string, confirm?: () => Promise<void>): Promise<number>;
}

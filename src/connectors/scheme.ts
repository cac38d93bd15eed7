import type { RunProbe } from '../base/diagnosis.js';
import type { Connector } from './connector.js';

/** IDs that belong to a scheme though they have no prefix. A file or a name in the catalog wins over them. */
export interface BareIds {
  pattern: RegExp;
  /** Throws if the scheme is not set up, as the ID may then be meant for a name that is yet to be added. */
  checkUsable(datasetId: string): void;
}

/**
 * All that shared code knows of one kind of dataset ID. Every field is required, so that none can be forgotten.
 * Each process loads every scheme, so a scheme imports its connector only when that is used.
 */
export interface Scheme {
  /** What its addresses have before `://`, in lower case. Messages show the first. */
  prefixes: [string, ...string[]];
  bareIds: BareIds | undefined;
  /**
   * - `files`: an address that ends in a slash is a folder, and a write may add a file to an input.
   * - `tables`: a write is always noted in the store, since a table's next write asks who made it.
   * - `batches`: neither.
   */
  holds: 'files' | 'tables' | 'batches';
  /** The ID as the catalog keeps it, which means the same from any folder. */
  fullAddress(datasetId: string): string;
  /** Whether a write leaves the rows that are there. */
  addsRows(datasetId: string): boolean;
  connect(datasetId: string): Connector;
  /** Hands the credentials in the environment to `keepSecret`, before any code can print them. */
  keepSecrets: (() => void) | undefined;
  /** Stops what a read left running. It is given every read's journal, and ignores those of other schemes. Gives a warning. */
  abandonRead: ((journal: unknown) => Promise<string | undefined>) | undefined;
  /** Examines its set-up for `braise doctor`, and the dataset if one is given. Without this, the fingerprint is tried. */
  diagnose: ((runProbe: RunProbe, datasetId: string | undefined) => Promise<void>) | undefined;
}

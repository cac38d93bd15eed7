import type { ReadOptions } from '../config/read-options.js';
import type { Database } from '../data/database.js';
import type { StateSlot } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import type { Layout } from '../data/layout.js';
import type { PieceWork } from './pieces.js';
import type { Confirm, Held, Place, Sources } from './place.js';

/** What one attempt at a read or a write leaves for the next. */
export interface Journal extends StateSlot {
  findFile(name: string): Promise<string | undefined>;
  keepFile(name: string, path: string): Promise<void>;
}

/** The user's options, and what the place that reads knows. */
export interface Reading extends ReadOptions {
  /** The columns that a model was trained on. Their types and formats win wherever the values allow. */
  expected?: Field[];
  /** The encoding of a model's training data, for a file that is not UTF-8. */
  usualEncoding?: string;
  /** The names and categories that a model has learned. They tell how to read a file whose encoding nobody named. */
  learnedText?: () => Promise<Set<string>>;
  /** The column to predict, whose yes and no stay the words that they are. */
  label?: () => string | undefined;
  /** The column of timestamps whose local clock matters. */
  localTimeColumn?: () => string | undefined;
  now?: () => Date;
  /** Hears of each choice that the data did not settle beyond doubt. */
  warn?: (message: string) => void;
  /** Asks for a file's values as they were typed, where their types spell them otherwise. */
  keepOriginal?: (original: Layout) => void;
  /** For an output with types of its own, only the spellings of fractions matter, as they may be keys. */
  keepsOnlyKeys?: boolean;
  /** Hears of each part of a file that is not among its rows, in words such as "its title". */
  noteAside?: (part: string) => void;
  /** The output has a row for each of these, so no total is left out. */
  keepsAllRows?: boolean;
  /** Without it, files are converted whole. */
  pieces?: PieceWork;
  journal?: Journal;
}

export interface Origin {
  /** What `keepOriginal` was given. */
  original: Layout;
  /** The columns to write that are known to be the original's, row for row. */
  aligned: string[];
  /** Whether a column of numbers is known to be more than a label for its rows. */
  isAmount(column: string): Promise<boolean>;
}

export interface Writing {
  confirm?: Confirm;
  /** The rows were made from the place's own, so `confirm` needs its state. */
  watchesChanges?: boolean;
  /** The store has a note of an earlier write to this very table. */
  hasWrittenBefore?: boolean;
  /** The same on every retry of this write, and different for any other. */
  idempotencyKey?: string;
  /** False leaves a CSV file's formulas unmarked. */
  spreadsheetSafe?: boolean;
  /** The name of a workbook's sheet. */
  sheet?: string;
  /** Where the rows to write lie, if all are stored. A format may write them piece by piece. */
  stored?: Layout;
  /** What the rows were read from, so that a column which only passed through comes out as it went in. */
  origin?: Origin;
  /** For a run's results: gives a query for the rows that they were made from. */
  input?: () => Promise<string>;
  /** The columns of text that hold numbers or dates as they were typed. */
  respelled?: string[];
  /** Those of them in which a workbook gives each cell the type that its text shows. */
  mixed?: string[];
  warn?: (message: string) => void;
  /** The struct that the columns go under, in the Platform. */
  tenantId?: string;
  now?: () => Date;
  journal?: Journal;
}

/** Queries for the first so many of the results that a run is about to make, and for what it makes them from. */
export interface Preview extends Pick<Writing, 'tenantId'> {
  /** Undefined where only the run itself can tell. */
  rows: (most: number) => Promise<string | undefined>;
  input: () => Promise<string>;
  /** The rows before the transformer. */
  loaded: () => Promise<string>;
}

/** The way to one dataset. */
export interface Connector {
  /** Changes whenever the rows do; undefined where only reading them can tell. */
  fingerprint(pieces?: PieceWork): Promise<string | undefined>;
  /** The files or tables that a read takes rows from. Undefined where no write could replace them. */
  sources(): Promise<Sources | undefined>;
  /** Copies the rows into the database's folder, and gives the fingerprint that they had. */
  read(database: Database, options: Reading): Promise<{ layout: Layout; fingerprint?: string; held?: Held }>;
  /** What a write replaces. Undefined where it only adds rows. */
  place(): Promise<Place | undefined>;
  /**
   * Throws what `write` surely would, so that a run can fail before its work and not after. A write that is not
   * retried has no `idempotencyKey`.
   */
  checkWritable(options?: { isRetried?: boolean; hasWrittenBefore?: boolean }): Promise<void>;
  /** The same, for a dataset that takes only certain columns. */
  checkResults?(database: Database, preview: Preview): Promise<void>;
  /**
   * Takes the place's lock, drafts all of a query's rows beside it, calls `confirm`, and swaps. After a failure the place
   * is as it was. Gives the number of rows.
   */
  write(database: Database, query: string, options?: Writing): Promise<number>;
}

/** Stands for a connector that is found, or whose code is loaded, only when it is used. */
export function deferred(find: () => Promise<Connector>): Connector {
  return {
    fingerprint: async (...args) => (await find()).fingerprint(...args),
    sources: async () => (await find()).sources(),
    place: async () => (await find()).place(),
    read: async (...args) => (await find()).read(...args),
    checkWritable: async (...args) => (await find()).checkWritable(...args),
    checkResults: async (...args) => (await find()).checkResults?.(...args),
    write: async (...args) => (await find()).write(...args),
  };
}

// What a dataset ID really stands for. Locks and guards go by that, and never by the ID's spelling.

/** A table's shape, and the parts of its file that are not rows. */
export interface Held {
  columns: string[];
  rows: number;
  asides: string[];
}

/** The version of a place that is not there. */
export const ABSENT = 'absent';

export interface PlaceState {
  /** Changes whenever the place does. */
  version: string;
  /** Names the write that left the place so. Unlike `version`, it is known before the swap. */
  writeId?: string;
}

/** A file, a folder's parts, an object or a table, with links followed and the database resolved. */
export interface Place {
  /** The same for every spelling, and from one run to the next. */
  identity: string;
  shown: string;
  /** A write replaces each source that has one of these names. */
  names: string[];
  /** For a table, tells it from one of the same name that was dropped, or that lies in a clone of the database. */
  tableId?: string;
  state(): Promise<PlaceState>;
  /** For a table, of which a query may load only a part. */
  held?(): Promise<Held>;
}

/** What a read takes rows from. */
export interface Sources {
  kind: 'files' | 'tables';
  /** For each file or table, the names that a place may know it by. */
  names: string[][];
  /** The place that holds all of them, and nothing else. */
  whole?: Place;
}

/** A write whose draft is complete, and which holds the place's lock. */
export interface Swap {
  /** The place as it is before the swap. Of a table that is there, it is known only with `watchesChanges`. */
  state?: PlaceState;
  /** What the place's `writeId` will be. */
  writeId?: string;
}

/** Runs just before the swap, and stops it by throwing. */
export type Confirm = (swap: Swap) => Promise<void>;

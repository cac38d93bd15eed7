export interface Entry {
  key: string;
  bytes: number;
  /** Milliseconds since 1970. */
  modified: number;
}

/** Where the store's bytes live. Keys are paths with slashes. Every write appears whole or not at all. */
export interface Backend {
  /** A folder, or an address. */
  readonly location: string;
  /** Whether machines that share no disk can reach it. */
  readonly isShared: boolean;
  read(key: string): Promise<Buffer | undefined>;
  /** A `hint` is not worth waiting for the disk: its reader copes with finding it missing or cut short. */
  write(key: string, bytes: Uint8Array | string, durability?: 'hint'): Promise<void>;
  /** Writes only if the key is free, and says whether it did. */
  create(key: string, bytes: Uint8Array | string): Promise<boolean>;
  upload(key: string, file: string): Promise<void>;
  /** A path from which this machine can read the key's bytes. */
  localFile(key: string): Promise<string | undefined>;
  /** Everything below a folder, at any depth. */
  list(folder: string): Promise<Entry[]>;
  /** The same, where the keys are enough. */
  keys(folder: string): Promise<string[]>;
  /** Marks the key as modified now, if that was last before `ifBefore`. */
  touch(key: string, ifBefore: number): Promise<void>;
  /** Removes the key, unless it was modified at or after `ifBefore`. */
  remove(key: string, ifBefore?: number): Promise<void>;
}

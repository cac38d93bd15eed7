import type * as z from 'zod';
import { fileSignature } from '../base/files.js';
import { hashBytes, hashFile } from '../base/hash.js';
import type { Moves } from '../base/moves.js';
import type { Ref } from '../contracts/values.js';
import type { Backend } from './backend.js';
import { DamagedError, decodeDocument, encodeDocument } from './documents.js';
import { decodeValue, encodeValue } from './values.js';

/** For p-map. One by one is slow on S3, and all at once runs out of descriptors. */
export const READS_AT_ONCE = { concurrency: 32 };

export function objectKey(ref: Ref): string {
  if (!/^[0-9a-f]{32}$/.test(ref))
    throw new DamagedError(`"${String(ref).slice(0, 80)}" is not a reference into the store.`);
  return `objects/${ref.slice(0, 2)}/${ref}`;
}

/** Files that this process has checked against their hash, with the signature that they had then. */
const verified = new Map<string, string | undefined>();

function lost(ref: Ref, state: 'missing' | 'damaged'): DamagedError {
  const elsewhere =
    ' If the run began on another machine, this worker may have a different store: give all the same BRAISE_STORE.';
  return new DamagedError(
    `The store's ${objectKey(ref)} is ${state}. Run the command again to recompute it. If it is part of a model, restore it from a backup, or train again and make that version live with "braise models promote".` +
      (state === 'missing' ? elsewhere : ''),
  );
}

/** Immutable objects named by the hash of their content, and JSON documents under keys of their own. */
export class Store {
  /** Every object that was read or written through this instance, so that a stage can say what it needs kept. */
  readonly used = new Set<Ref>();
  private readonly refsByFile = new Map<string, Ref>();

  /** Hears of each damaged document that was left out. */
  onDamage?: (message: string) => void;

  constructor(
    readonly backend: Backend,
    private readonly moves?: Moves,
    /** Goes before the keys of the registry. */
    readonly registryPrefix = '',
  ) {}

  /** A stored value, with its paths where the project is now. `since` is when it was stored. */
  relocate<T>(value: T, since?: string): T {
    return this.moves ? this.moves.follow(value, since) : value;
  }

  /** The same store, with no object noted as `used`. */
  fresh(): Store {
    return new Store(this.backend, this.moves, this.registryPrefix);
  }

  /** The same store with another registry, which lies in this folder. A backtest's models go there. */
  inSandbox(folder: string | undefined): Store {
    return folder ? new Store(this.backend, this.moves, `${folder}/`) : this;
  }

  /** While `work` runs, `used` has only what it uses. A piece's entry in the cache must not keep other pieces alive. */
  async apart<T>(work: () => Promise<T>): Promise<T> {
    const before = [...this.used];
    this.used.clear();
    try {
      return await work();
    } finally {
      for (const ref of before) this.used.add(ref);
    }
  }

  /** Always writes, so that storing an object again mends a damaged copy. */
  async put(bytes: Uint8Array | string): Promise<Ref> {
    const ref = hashBytes(bytes);
    await this.backend.write(objectKey(ref), bytes);
    this.used.add(ref);
    return ref;
  }

  async get(ref: Ref): Promise<Buffer> {
    const bytes = await this.backend.read(objectKey(ref));
    if (!bytes || hashBytes(bytes) !== ref) throw lost(ref, bytes ? 'damaged' : 'missing');
    this.used.add(ref);
    return bytes;
  }

  async putFile(file: string): Promise<Ref> {
    const known = this.refsByFile.get(file);
    if (known) {
      this.used.add(known);
      return known;
    }
    const ref = await hashFile(file);
    await this.backend.upload(objectKey(ref), file);
    this.refsByFile.set(file, ref);
    this.used.add(ref);
    return ref;
  }

  /** The path of an object whose content has been checked. */
  async file(ref: Ref): Promise<string> {
    const file = await this.backend.localFile(objectKey(ref));
    if (!file) throw lost(ref, 'missing');
    const signature = await fileSignature(file);
    if (verified.get(file) !== signature && (await hashFile(file)) !== ref) throw lost(ref, 'damaged');
    if (verified.size > 50_000) verified.clear();
    verified.set(file, signature);
    this.refsByFile.set(file, ref);
    this.used.add(ref);
    return file;
  }

  putValue(value: unknown, what: string): Promise<Ref> {
    return this.put(encodeValue(value, what));
  }

  /** The hash vouches for the content, so the type is the one that was put. */
  async getValue<T>(ref: Ref): Promise<T> {
    return decodeValue(await this.get(ref), objectKey(ref)) as T;
  }

  async readDocument<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> {
    const bytes = await this.backend.read(key);
    return bytes && decodeDocument(bytes, schema, key);
  }

  /** For a document that was written as a hint, which a crash may have cut short. */
  async readHint<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> {
    try {
      return await this.readDocument(key, schema);
    } catch (error) {
      if (error instanceof DamagedError) return undefined;
      throw error;
    }
  }

  /** For a document that the caller can do without. */
  async readOrSkip<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> {
    try {
      return await this.readDocument(key, schema);
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      this.onDamage?.(error.message);
      return undefined;
    }
  }

  writeDocument(key: string, document: object, durability?: 'hint'): Promise<void> {
    return this.backend.write(key, encodeDocument(document), durability);
  }

  createDocument(key: string, document: object): Promise<boolean> {
    return this.backend.create(key, encodeDocument(document));
  }

  /** The keys of the documents below a folder. */
  async listDocuments(folder: string): Promise<string[]> {
    return (await this.backend.keys(folder)).filter((key) => key.endsWith('.json'));
  }
}

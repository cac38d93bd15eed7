// The calls on files that Node lacks.
import { createRequire } from 'node:module';
import { once } from './once.js';

interface NativeFiles {
  tryLock(descriptor: number, options: { shared: boolean }): boolean;
  /** Gives each of two paths what the other had, in one step. */
  swap(first: string, second: string): Promise<void>;
  listAttrs(descriptor: number): Promise<string[]>;
  getAttr(descriptor: number, name: string): Promise<Buffer | null>;
  setAttr(descriptor: number, name: string, value: Buffer): Promise<void>;
  removeAttr(descriptor: number, name: string): Promise<void>;
}

export const nativeFiles = once(() => createRequire(import.meta.url)('fs-native-extensions') as NativeFiles);

import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from './errors.js';
import { nativeFiles } from './native-files.js';

/** A lock that the operating system frees when the last process with its descriptor ends, however that ends. */
export class Lock {
  private released = false;

  private constructor(readonly descriptor: number) {}

  static try(path: string, mode: 'exclusive' | 'shared' = 'exclusive'): Lock | undefined {
    const descriptor = openSync(path, 'a+');
    if (nativeFiles().tryLock(descriptor, { shared: mode === 'shared' })) return new Lock(descriptor);
    closeSync(descriptor);
    return undefined;
  }

  static async wait(path: string, mode: 'exclusive' | 'shared' = 'exclusive'): Promise<Lock> {
    for (;;) {
      const lock = Lock.try(path, mode);
      if (lock) return lock;
      await sleep(5);
    }
  }

  /** Whether some process holds the lock exclusively. Any number may ask at once. */
  static isHeld(path: string): boolean {
    try {
      const lock = Lock.try(path, 'shared');
      lock?.release();
      return !lock;
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return false;
      throw error;
    }
  }

  release(): void {
    if (!this.released) closeSync(this.descriptor);
    this.released = true;
  }
}

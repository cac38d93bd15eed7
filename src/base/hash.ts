import { createHash, randomBytes, type Hash } from 'node:crypto';
import { open } from 'node:fs/promises';

/** 128 bits of SHA-256: short enough that a thousand references fit in one Temporal payload. */
function digest(hash: Hash): string {
  return hash.digest('hex').slice(0, 32);
}

export function hashBytes(bytes: Uint8Array | string): string {
  return digest(createHash('sha256').update(bytes));
}

export function hashJson(value: unknown): string {
  return hashBytes(JSON.stringify(value));
}

export async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min(1 << 21, (await file.stat()).size + 1));
    for (let size: number; (size = (await file.read(buffer)).bytesRead) > 0;) hash.update(buffer.subarray(0, size));
  } finally {
    await file.close();
  }
  return digest(hash);
}

export function randomToken(bytes = 6): string {
  return randomBytes(bytes).toString('hex');
}

/** MurmurHash3's finaliser. Splits and samples depend on it, so it must never change. */
export function mix32(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return value ^ (value >>> 16);
}

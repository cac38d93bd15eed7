// A key is two 32-bit words. Stored models depend on these hashes, so they must never change.
import { mix32 } from '../base/hash.js';
import { allocate, instantiate, type Kernel } from '../base/wasm.js';

export function hashLabels(labels: string[]): Int32Array {
  const words = new Int32Array(labels.length * 2);
  labels.forEach((label, i) => {
    let low = 0x811c9dc5;
    let high = label.length;
    for (let at = 0; at < label.length; at++) {
      low = Math.imul(low ^ label.charCodeAt(at), 0x01000193);
      high = mix32(high + low);
    }
    words[i * 2] = low;
    words[i * 2 + 1] = high;
  });
  return words;
}

/** Takes one more value into a row's key. */
export function absorb(keys: Int32Array, row: number, low: number, high: number): void {
  const first = mix32(((keys[row * 2] ^ low) + Math.imul(high, 0x9e3779b1)) | 0);
  keys[row * 2] = (mix32(keys[row * 2 + 1] ^ high) + first) | 0;
  keys[row * 2 + 1] = first;
}

/** The kernels work on this many rows at a time. */
const LANES = 4;

/** Makes the keys of up to `capacity` rows, a column at a time, with kernels/row-keys.ts. */
class KeyHasher {
  readonly keys: Int32Array;
  /** Where the next column goes: its numbers, or the positions of its texts among their labels. */
  readonly values: Float64Array;
  private readonly words: Int32Array;
  private readonly kernels: Record<'absorbNumbers' | 'absorbCodes', Kernel>;

  constructor(readonly capacity: number) {
    const rows = capacity + LANES;
    const { memory, at } = allocate({ keys: rows * 8, values: rows * 8, words: rows * 8 });
    this.keys = new Int32Array(memory.buffer, at.keys, rows * 2);
    this.values = new Float64Array(memory.buffer, at.values, rows);
    this.words = new Int32Array(memory.buffer, at.words, rows * 2);
    this.kernels = instantiate(memory);
  }

  /**
   * Takes `values` from `from` up to `to` into the keys from row `at` on. Says whether
   * some number is too long for a double to hold it exactly.
   */
  absorb(at: number, from: number, to: number, labels?: string[]): boolean {
    const keys = this.keys.byteOffset + at * 8;
    const values = this.values.byteOffset + from * 8;
    this.values.fill(NaN, to, to + LANES);
    const end = (at + to - from) * 2;
    const following = this.keys.slice(end, end + LANES * 2);
    if (labels) this.words.set(hashLabels(labels));
    const hasLong = labels
      ? this.kernels.absorbCodes(keys, values, this.words.byteOffset, to - from)
      : this.kernels.absorbNumbers(keys, values, to - from);
    this.keys.set(following, end);
    return Boolean(hasLong);
  }
}

let kept: KeyHasher | undefined;

/** This thread's hasher, with blank keys. It is good until the next call. */
export function hasherFor(rows: number): KeyHasher {
  if (!kept || kept.capacity < rows) kept = new KeyHasher(2 ** Math.ceil(Math.log2(rows + 1)));
  kept.keys.fill(0, 0, rows * 2);
  return kept;
}

import type { Vector } from '@duckdb/node-bindings';
import { INLINE_STRING_BYTES, STRING_BYTES, isValid, stringBytes, vectorData, vectorValidity } from './vectors.js';

const CACHE_SLOTS = 4096;
const SLOT_WORDS = 5;

/** Turns DuckDB's strings into codes. A short string is looked up by its raw bytes, and decoded only once. */
export class TextDictionary {
  readonly labels: string[] = [];
  private readonly codes = new Map<string, number>();
  /** In each slot, the four words of a short string and its code plus one. */
  private readonly cache = new Int32Array(CACHE_SLOTS * SLOT_WORDS);

  encode(vector: Vector, into: Int32Array): void {
    const data = vectorData(vector, into.length * STRING_BYTES);
    const words = new Int32Array(data.buffer, data.byteOffset, into.length * 4);
    const validity = vectorValidity(vector, into.length);
    const { cache } = this;
    for (let row = 0; row < into.length; row++) {
      const length = words[row * 4];
      if (!isValid(validity, row)) into[row] = -1;
      else if (length > INLINE_STRING_BYTES) into[row] = this.codeOf(data, row);
      else {
        const a = words[row * 4 + 1];
        const b = words[row * 4 + 2];
        const c = words[row * 4 + 3];
        const hash = Math.imul(a ^ Math.imul(b ^ Math.imul(c, 0xc2b2ae35), 0x85ebca6b), 0x9e3779b1);
        const at = (hash >>> 20) * SLOT_WORDS;
        if (
          !cache[at + 4] ||
          cache[at] !== length ||
          cache[at + 1] !== a ||
          cache[at + 2] !== b ||
          cache[at + 3] !== c
        ) {
          cache.set([length, a, b, c, this.codeOf(data, row) + 1], at);
        }
        into[row] = cache[at + 4] - 1;
      }
    }
  }

  private codeOf(data: Buffer, row: number): number {
    const label = stringBytes(data, row).toString();
    let code = this.codes.get(label);
    if (code === undefined) this.codes.set(label, (code = this.labels.push(label) - 1));
    return code;
  }
}

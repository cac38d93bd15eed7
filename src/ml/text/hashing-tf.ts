import * as z from 'zod';
import { mix32 } from '../../base/hash.js';
import type { ColumnStep, TokenColumn } from '../../data/columns.js';
import type { Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, requireTokens, sparseField } from '../inputs.js';
import type { ParamsOf } from '../stage.js';
import { countTerms } from './term-counts.js';

/** The parameters of `HashingTF`. */
const schema = z.strictObject({
  ...columnPair,
  numFeatures: z
    .int()
    .min(1)
    .max(2 ** 26)
    .default(2 ** 18),
  binary: z.boolean().default(false),
});

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));
const scramble = (word: number): number => Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);

/** MurmurHash3 of the UTF-8 bytes with Spark's seed, so that a word lands where Spark puts it. */
function hashWord(word: string): number {
  const bytes = Buffer.from(word);
  const tail = bytes.length & 3;
  const whole = bytes.length - tail;
  let hash = 42;
  for (let at = 0; at < whole; at += 4)
    hash = Math.imul(rotate(hash ^ scramble(bytes.readInt32LE(at)), 13), 5) + 0xe6546b64;
  if (tail > 0) hash ^= scramble(bytes.readUIntLE(whole, tail));
  return mix32(hash ^ bytes.length) | 0;
}

/** Counts words into a sparse vector, each at the position that its hash gives. */
export class HashingTF extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol, numFeatures: size, binary } = this.params;
    requireTokens(fields, inputCol, this.uid);
    const positionOf = (word: string): number => ((hashWord(word) % size) + size) % size;
    return {
      inputs: [{ name: inputCol, as: 'tokens' }],
      outputs: [sparseField(outputCol, size)],
      compute: ({ columns }) => [
        countTerms(columns[0] as TokenColumn, size, positionOf, (count) => (binary ? 1 : count)),
      ],
    };
  }
}

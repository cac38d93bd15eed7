import * as z from 'zod';
import { once } from '../../base/once.js';
import { compareText } from '../../base/text.js';
import type { ColumnStep, TokenColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { MAX_DENSE_SIZE, columnPair, requireTokens, sparseField } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { positionsOf } from '../whole-columns.js';
import { countTerms } from './term-counts.js';

/** Each bound is a count, or below 1 a share: of the documents for `minDF` and `maxDF`, of a document's words for `minTF`. */
const schema = z.strictObject({
  ...columnPair,
  vocabSize: z
    .int()
    .min(1)
    .default(2 ** 18),
  minDF: z.number().min(0).default(1),
  maxDF: z.number().min(0).optional(),
  minTF: z.number().min(0).default(1),
  binary: z.boolean().default(false),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

const asCount = (bound: number, whole: number): number => (bound < 1 ? bound * whole : bound);

/** Learns a vocabulary, the most frequent word first and ties in alphabetical order, and counts its words. */
export class CountVectorizer extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    requireTokens(fields, this.params.inputCol, this.uid);
    return appendFields(fields, [sparseField(this.params.outputCol, 0)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<CountVectorizerModel> {
    this.transformSchema(await dataset.schema());
    const { inputCol, vocabSize, minDF, maxDF = Infinity } = this.params;
    const terms = new Map<string, { count: number; documents: number; lastDocument: number }>();
    let document = 0;
    for await (const { rows, columns } of dataset.columnBatches([{ name: inputCol, as: 'tokens' }])) {
      const { offsets, codes, labels } = columns[0] as TokenColumn;
      const tallies = labels.map((word) => {
        // A word cut from a text would keep all of that text in memory.
        if (!terms.has(word)) terms.set(Buffer.from(word).toString(), { count: 0, documents: 0, lastDocument: -1 });
        return terms.get(word) ?? { count: 0, documents: 0, lastDocument: -1 };
      });
      for (let row = 0; row < rows; row++, document++) {
        for (let i = offsets[row]; i < offsets[row + 1]; i++) {
          const tally = tallies[codes[i]];
          tally.count++;
          if (tally.lastDocument !== document) tally.documents++;
          tally.lastDocument = document;
        }
      }
    }
    const vocabulary = [...terms]
      .filter(([, { documents }]) => documents >= asCount(minDF, document) && documents <= asCount(maxDF, document))
      .sort((a, b) => b[1].count - a[1].count || compareText(a[0], b[0]))
      .slice(0, vocabSize)
      .map(([word]) => word);
    return new CountVectorizerModel({ ...this.params, uid: this.uid, vocabulary });
  }
}

/** Counts the words of `params.vocabulary` into a sparse vector, in that order. Other words are ignored. */
export class CountVectorizerModel extends ColumnModel<Params & { vocabulary: string[] }> {
  private readonly positions = once(() => positionsOf(this.params.vocabulary));

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol, vocabulary, minTF, binary } = this.params;
    requireTokens(fields, inputCol, this.uid);
    // An empty vocabulary gives one position that is always zero.
    const size = Math.max(1, vocabulary.length);
    const slots =
      size === vocabulary.length && size <= MAX_DENSE_SIZE ? vocabulary.map((name) => ({ name })) : undefined;
    const weigh = (count: number, words: number): number => {
      if (count < asCount(minTF, words)) return 0;
      return binary ? 1 : count;
    };
    return {
      inputs: [{ name: inputCol, as: 'tokens' }],
      outputs: [sparseField(outputCol, size, slots)],
      compute: ({ columns }) => [
        countTerms(columns[0] as TokenColumn, size, (word) => this.positions().get(word) ?? -1, weigh),
      ],
    };
  }
}

import * as z from 'zod';
import type { SparseColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, vectorSize, type Field } from '../../data/field.js';
import { RescalingModel, type Rescaling } from '../features/scalers.js';
import { columnPair, noRows, requireVector } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';

/** The parameters of `IDF`. */
const schema = z.strictObject({ ...columnPair, minDocFreq: z.int().min(0).default(0) });
/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

/** Weighs each term by ln((documents + 1) / (documents that have it + 1)). */
export class IDF extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputCol, outputCol } = this.params;
    return appendFields(fields, [{ ...requireVector(fields, inputCol, this.uid), name: outputCol }], this.uid);
  }

  async fit(dataset: DataFrame): Promise<IDFModel> {
    const { inputCol, minDocFreq } = this.params;
    const vector = requireVector(this.transformSchema(await dataset.schema()), inputCol, this.uid);
    const frequencies = new Float64Array(vectorSize(vector));
    let documents = 0;
    for await (const { rows, columns } of dataset.columnBatches([{ name: inputCol, as: 'sparse' }])) {
      const { indices, values } = columns[0] as SparseColumn;
      for (let i = 0; i < indices.length; i++) if (values[i] > 0) frequencies[indices[i]]++;
      documents += rows;
    }
    if (documents === 0) throw noRows(this.uid);
    const idf = frequencies.map((frequency) =>
      frequency >= minDocFreq ? Math.log((documents + 1) / (frequency + 1)) : 0,
    );
    return new IDFModel({ ...this.params, uid: this.uid, idf });
  }
}

/** Multiplies each term's count by its weight in `params.idf`. A term in fewer than `minDocFreq` documents weighs 0. */
export class IDFModel extends RescalingModel<Params & { idf: Float64Array }> {
  /** @internal */
  rescaling(): Rescaling {
    return { factor: this.params.idf };
  }
}

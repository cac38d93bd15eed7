import { Session, type SessionHost } from '../../src/data/dataframe.js';
import type { Field } from '../../src/data/field.js';
import { applyTrace, traceRowByRow, type Trace } from '../../src/data/trace.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { componentFor } from '../../src/recipe/recipe.js';
import type { PieceBody } from '../stage-body.js';
import { mapBatch } from './batches.js';

/** Calls the transformer once, on a table without rows, so that no result depends on the number of pieces. */
export const traceTransformer: PieceBody<'traceTransformer'> = async (context, { schema }) => {
  const { store, config } = context;
  const transformer = componentFor(context.recipe, 'transformer', context.task);
  if (!transformer) return { isIdle: true };
  return context.cached([context.code], async () => {
    let wasRefused = false;
    const refuse = (): Promise<never> => {
      wasRefused = true;
      return Promise.reject(new Error('A transformer that reads or writes other datasets gets the whole table.'));
    };
    const host: SessionHost = { ...context.session.host, read: refuse, write: refuse };
    const trace = await traceRowByRow(
      new Session(context.session.database, host),
      await store.getValue<Field[]>(schema),
      async (data) => expectDataFrame(await transformer.transform(config, data), 'transform'),
    );
    // The transformer may have caught the refusal, and its SQL may hold a secret that it read.
    if (!trace || wasRefused || context.hasReadSecret) return {};
    return { trace: await store.putValue(trace, "the transformer's SQL") };
  });
};

export const transformPiece: PieceBody<'transformPiece'> = async (context, input) => {
  const trace = await context.store.getValue<Trace>(input.trace);
  return mapBatch(context, input.share, [input.trace], (pieceContext, piece) =>
    pieceContext.checkpoint(pieceContext.session.fromRelation(applyTrace(trace, piece)), 'piece'),
  );
};

import * as z from 'zod';

export const modelVersion = z.object({
  name: z.string(),
  version: z.int(),
  recipe: z.string(),
  createdAt: z.string(),
  workflowId: z.string(),
  runId: z.string(),
  /** The same for every attempt to register this model. */
  idempotencyKey: z.string(),
  metrics: z.record(z.string(), z.number().nullable()),
  trainingRows: z.int(),
  /** Made by `retrain`, or held by a recipe's check, and so live only once it is promoted. */
  challenger: z.boolean().optional(),
  /** Why a recipe's check kept it from going live in `train`, which has no gate to record that. */
  heldBecause: z.string().optional(),
  /** Up to format 2 a refit was a version of its own. This is the challenger whose metrics it shows. */
  refitOf: z.int().optional(),
  /** Hashes of the loaded rows, and of all that decides the model: transformed rows, code and config. */
  lineage: z
    .object({
      data: z.string(),
      inputs: z.string(),
      table: z.string().optional(),
      rows: z.int().optional(),
      lastTime: z.number().optional(),
    })
    .optional(),
  /** The nominal time of its run. An old version has none. */
  asOf: z.string().optional(),
  /** References to all that it needs: see docs/architecture.md. */
  objects: z.object({
    model: z.string(),
    /** Where `model` was fitted again on all rows: the model that the metrics and `trainingKeys` are about. */
    tested: z.string().optional(),
    modelCode: z.string(),
    transformerCode: z.string(),
    settings: z.string(),
    schema: z.string(),
    configRead: z.string().optional(),
    evaluation: z.string().optional(),
    trials: z.string().optional(),
    profile: z.string().optional(),
    summary: z.string().optional(),
    usage: z.string().optional(),
    backtest: z.string().optional(),
    cases: z.string().optional(),
    ranges: z.string().optional(),
    reads: z.string().optional(),
    trainingKeys: z.string(),
  }),
});

export type ModelVersion = z.infer<typeof modelVersion>;

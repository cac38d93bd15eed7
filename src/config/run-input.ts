import * as z from 'zod';
import { NAME_PATTERN, NAME_RULE } from '../base/names.js';

const name = z.string().regex(NAME_PATTERN, NAME_RULE);

const plainValue = z.union([z.string(), z.number(), z.boolean(), z.null()]);

const values = z.record(
  z.string(),
  z.union([plainValue, z.array(z.unknown()), z.strictObject({ secret: z.literal(true) })]),
);

/** The argument of a workflow, which anyone may have typed into the Temporal UI. */
export const runInput = z.strictObject({
  recipe: name,
  name: name.optional(),
  config: values.optional(),
  overrides: values.optional(),
  inherited: values.optional(),
  keptCode: z.boolean().optional(),
  savedAt: z.string().optional(),
  signature: z.string().optional(),
  settings: z.string().optional(),
  directory: z.string().optional(),
  noCache: z.boolean().optional(),
  now: z.iso.datetime({ offset: true }).optional(),
  timeZone: z.string().optional(),
  model: z.union([z.string(), z.int()]).optional(),
  partitionRows: z.int().min(1).optional(),
  where: z.string().max(10_000).optional(),
  currentCode: z.boolean().optional(),
});

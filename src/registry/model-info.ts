import { aliasesAfter, type AliasEvent } from './aliases.js';
import type { ModelVersion } from './model-version.js';

/** A version as users see it. `hash`, `code` and `data` are hashes of the model, its recipe and its loaded rows. */
export interface ModelInfo {
  name: string;
  version: number;
  aliases: string[];
  /** Whether scoring uses it, unless told otherwise. */
  live: boolean;
  /** Why a gate held it back. */
  held?: string;
  metrics: Record<string, number | null>;
  recipe: string;
  createdAt: string;
  workflowId: string;
  runId: string;
  trainingRows: number;
  /** The challenger whose training it repeats on all rows, and whose metrics it shows. */
  refitOf?: number;
  hash: string;
  code: string;
  data?: string;
}

/** @internal */
export function infoOf(model: ModelVersion, events: AliasEvent[], live?: number): ModelInfo {
  const { name, version, metrics, recipe, createdAt, workflowId, runId, trainingRows, refitOf, lineage, objects } =
    model;
  const last = events.findLast((event) => event.version === version);
  return {
    name,
    version,
    aliases: [...aliasesAfter(events)].flatMap(([alias, holder]) => (holder === version ? [alias] : [])),
    live: version === live,
    held: last?.action === 'hold' && version !== live ? last.reason : undefined,
    metrics,
    recipe,
    createdAt,
    workflowId,
    runId,
    trainingRows,
    refitOf,
    hash: objects.model,
    code: objects.modelCode,
    data: lineage?.data,
  };
}

import { aliasesAfter, type AliasEvent } from './aliases.js';
import type { ModelVersion } from './model-version.js';

/** A version as users see it. `hash`, `code` and `data` are hashes of the model, its recipe and its loaded rows. */
export interface ModelInfo {
  name: string;
  version: number;
  aliases: string[];
  /** Whether scoring uses it, unless told otherwise. */
  live: boolean;
  /** Why a gate or one of the recipe's checks held it back. */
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
  const heldByCheck = model.heldBecause && `Version ${version} is held: ${model.heldBecause}.`;
  const heldByGate = last?.action === 'hold' ? last.reason : undefined;
  const held = last ? heldByGate : heldByCheck;
  return {
    name,
    version,
    aliases: [...aliasesAfter(events)].flatMap(([alias, holder]) => (holder === version ? [alias] : [])),
    live: version === live,
    held: version === live ? undefined : held,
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

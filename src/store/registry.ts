import * as z from 'zod';
import { UsageError } from '../base/errors.js';
import { checkName } from '../base/names.js';
import { compareText, didYouMean } from '../base/text.js';
import type { Store } from './store.js';

const modelVersion = z.object({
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
  /** References to all that it needs: see docs/architecture.md. */
  objects: z.object({
    model: z.string(),
    modelCode: z.string(),
    transformerCode: z.string(),
    settings: z.string(),
    schema: z.string(),
    configRead: z.string().optional(),
    evaluation: z.string().optional(),
    trials: z.string().optional(),
  }),
});

export type ModelVersion = z.infer<typeof modelVersion>;

/** A log for each name. A version is a document that is created once, so numbers need no lock. */
export class Registry {
  constructor(private readonly store: Store) {}

  private key(name: string, version: number): string {
    return `models/${checkName(name)}/${version}.json`;
  }

  private async numbers(name: string): Promise<number[]> {
    const keys = await this.store.listDocuments(`models/${checkName(name)}`);
    return keys
      .flatMap((key) => /\/(\d+)\.json$/.exec(key)?.[1] ?? [])
      .map(Number)
      .sort((a, b) => a - b);
  }

  private read(name: string, version: number): Promise<ModelVersion | undefined> {
    return this.store.readDocument(this.key(name, version), modelVersion);
  }

  async names(): Promise<string[]> {
    return [...new Set((await this.store.listDocuments('models')).map((key) => key.split('/')[1]))].sort(compareText);
  }

  /** The oldest first. */
  async versions(name: string): Promise<ModelVersion[]> {
    const versions: ModelVersion[] = [];
    for (const number of await this.numbers(name)) versions.push((await this.read(name, number))!);
    return versions;
  }

  /** The wanted version, or else the newest. */
  async resolve(name: string, wanted?: string | number): Promise<ModelVersion> {
    const numbers = await this.numbers(name);
    if (numbers.length === 0) {
      throw new UsageError(
        `There is no model named "${name}".${didYouMean(name, await this.names())} Train one with "braise train".`,
      );
    }
    const number =
      wanted === undefined ? numbers.at(-1) : numbers.find((n) => String(n) === String(wanted).replace(/^v/, ''));
    if (number !== undefined) return (await this.read(name, number))!;
    throw new UsageError(
      `The model "${name}" has no version "${wanted}". Its newest is ${numbers.at(-1)}; see "braise models list ${name}".`,
    );
  }

  /** Takes the next free number, unless an earlier attempt with the same idempotency key took one. */
  async register(model: Omit<ModelVersion, 'version'>): Promise<ModelVersion> {
    for (;;) {
      const versions = await this.versions(model.name);
      const earlier = versions.find(({ idempotencyKey }) => idempotencyKey === model.idempotencyKey);
      if (earlier) return earlier;
      const next = { ...model, version: (versions.at(-1)?.version ?? 0) + 1 };
      if (await this.store.createDocument(this.key(next.name, next.version), next)) return next;
    }
  }
}

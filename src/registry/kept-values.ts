// Row values stay in the store. What leaves it for Temporal's history, a webhook or a log has a placeholder for each.
import pMap from 'p-map';
import * as z from 'zod';
import { hashJson, randomToken } from '../base/hash.js';
import { PLACEHOLDER, replaceValues, type Vocabulary } from '../base/row-values.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import { workFolder } from './runs.js';

/** Without the salt, a placeholder's number would give away any value that can be guessed. */
const SALT_KEY = 'values/salt.json';
const saltDocument = z.object({ salt: z.string() });
const valueDocument = z.object({ value: z.string() });

/** The fields of results that hold a message, or a list of them, and those that are a value outright. */
const MESSAGE_FIELDS = new Set(['warnings', 'message', 'notes', 'text', 'because', 'reason', 'columns']);
const VALUE_FIELDS = new Set(['value', 'positiveLabel']);
/** Its keys are the user's own. */
const TUNED_PARAMETERS = 'best';

/** Copies JSON data, with each text changed. A list's items count as its field's. */
function mapTexts<T>(data: T, change: (text: string, field: string) => string, field = ''): T {
  if (typeof data === 'string') return change(data, field) as T;
  if (Array.isArray(data)) return data.map((item: unknown) => mapTexts(item, change, field)) as T;
  if (typeof data !== 'object' || data === null || field === TUNED_PARAMETERS) return data;
  return Object.fromEntries(Object.entries(data).map(([key, inner]) => [key, mapTexts(inner, change, key)])) as T;
}

function mapValues<T>(data: T, replace: (value: string) => string, vocabulary?: Vocabulary): T {
  return mapTexts(data, (text, field) => {
    if (VALUE_FIELDS.has(field)) return text.replace(PLACEHOLDER, '') === '' ? text : replace(text);
    return MESSAGE_FIELDS.has(field) ? replaceValues(text, replace, vocabulary) : text;
  });
}

function valuesIn(data: unknown, vocabulary?: Vocabulary): string[] {
  const values = new Set<string>();
  mapValues(data, (value) => (values.add(value), value), vocabulary);
  return [...values];
}

/** The values that one run's messages quote. They are freed with the run's checkpoints. */
export class KeptValues {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    workflowId: string,
  ) {
    this.folder = `${workFolder(workflowId)}/values`;
  }

  private async salt(): Promise<string> {
    const found = await this.store.readDocument(SALT_KEY, saltDocument);
    if (found) return found.salt;
    await this.store.createDocument(SALT_KEY, { salt: randomToken(16) });
    return this.salt();
  }

  /** A value has the same number in every run, so that a message which repeats is known for the same. */
  private async keep(values: string[]): Promise<Map<string, string>> {
    const salt = await this.salt();
    const numbers = new Map(values.map((value) => [value, hashJson([salt, value]).slice(0, 10)]));
    await pMap(
      numbers,
      ([value, number]) => this.store.writeDocument(`${this.folder}/${number}.json`, { value }, 'hint'),
      READS_AT_ONCE,
    );
    return numbers;
  }

  /** Never fails: a store that is full or away may be the very news. Its values are then just left out. */
  async conceal<T>(data: T, findVocabulary?: () => Promise<Vocabulary>): Promise<T> {
    if (valuesIn(data, { isOwnWord: () => false }).length === 0) return data;
    const vocabulary = await findVocabulary?.().catch(() => undefined);
    const values = valuesIn(data, vocabulary);
    if (values.length === 0) return data;
    const numbers = await this.keep(values).catch(() => undefined);
    return mapValues(data, (value) => (numbers ? `[value #${numbers.get(value)}]` : '[value]'), vocabulary);
  }

  /** For a person at the terminal, and for the store's own records. A value that is gone keeps its placeholder. */
  async reveal<T>(data: T): Promise<T> {
    const found = [...JSON.stringify(data ?? null).matchAll(PLACEHOLDER)];
    const numbers = new Set(found.flatMap(({ 1: number }): string[] => (number ? [number] : [])));
    if (numbers.size === 0) return data;
    const read = async (number: string): Promise<[string, string | undefined]> => {
      const document = await this.store.readHint(`${this.folder}/${number}.json`, valueDocument).catch(() => undefined);
      return [number, document?.value];
    };
    const values = new Map(await pMap(numbers, read, READS_AT_ONCE));
    return mapTexts(data, (text) =>
      text.replace(PLACEHOLDER, (placeholder, number: string) => values.get(number) ?? placeholder),
    );
  }
}

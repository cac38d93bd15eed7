// These read and write the store alone, and so need no server.
import { formatTime, listNames, plural, shorten } from '../../../src/base/text.js';
import { masked } from '../../../src/config/secret-keys.js';
import type { ConfigLayers } from '../../../src/contracts/values.js';
import { namesOf, type Field } from '../../../src/data/field.js';
import { learnerOf } from '../../../src/ml/learner.js';
import type { SavedModel } from '../../../src/model/saved-model.js';
import { CHAMPION, type AliasEvent } from '../../../src/registry/aliases.js';
import type { ModelInfo } from '../../../src/registry/model-info.js';
import type { ModelVersion } from '../../../src/registry/model-version.js';
import { Registry, type Move } from '../../../src/registry/registry.js';
import { homeStore } from '../home-store.js';
import { formatFacts, formatMetrics } from '../output/format.js';
import { print, printJson, printList } from '../output/print.js';

export interface ModelFlags extends Move {
  json?: boolean;
}

const openRegistry = (): Registry => new Registry(homeStore());

/** While none is live, the newest stands for the model. */
async function versionToShow(registry: Registry, name: string): Promise<ModelVersion> {
  return (await registry.read(name, (await registry.liveNumber(name)) ?? 0)) ?? registry.require(name);
}

function standingOf({ aliases, live, held }: ModelInfo): string {
  return [...aliases, live && !aliases.includes('champion') && 'live', held && 'held'].filter(Boolean).join(', ');
}

export async function list(name: string | undefined, flags: ModelFlags): Promise<void> {
  const registry = openRegistry();
  const current = async (each: string): Promise<ModelInfo[]> =>
    registry.list(each, [await versionToShow(registry, each)]);
  const models = name ? await registry.list(name) : (await Promise.all((await registry.names()).map(current))).flat();
  if (name && models.length === 0 && !flags.json) await registry.require(name);
  printList(models, flags, 'No models yet.', ['MODEL', 'VERSION', 'STATUS', 'CREATED', 'METRICS'], (model) => [
    model.name,
    String(model.version),
    standingOf(model),
    formatTime(model.createdAt),
    formatMetrics(Object.fromEntries(Object.entries(model.metrics).filter(([, value]) => value !== null))),
  ]);
}

function formatPairs(values: object): string {
  return shorten(
    Object.entries(values)
      .map(([key, value]) => `${key}=${JSON.stringify(value)}`)
      .join('  '),
    1000,
  );
}

export async function show(name: string, wanted: string | undefined, flags: ModelFlags): Promise<void> {
  const store = homeStore();
  const registry = new Registry(store);
  const version = await (wanted === undefined ? versionToShow(registry, name) : registry.resolve(name, wanted));
  const [info] = await registry.list(name, [version]);
  const { objects } = version;
  const { config, overrides } = await store.getValue<ConfigLayers>(objects.settings);
  const columns = await store.getValue<Field[]>(objects.schema);
  const saved = await store.getValue<SavedModel>(objects.model);
  const stages = [...saved.features, ...(saved.pipeline ?? [{ uid: 'custom' }])].map(({ uid }) => uid);
  const { params = {} } = saved;
  const model = { ...info, stages, params, columns, config: masked({ ...config, ...overrides }) };
  if (flags.json) return printJson(model);
  const learner = learnerOf(saved.pipeline ?? []) ?? saved.pipeline?.at(-1);
  print(
    formatFacts([
      ['Model', `${name}, version ${model.version}`],
      ['Status', standingOf(model)],
      ['Verdict', model.held],
      ['Created', formatTime(model.createdAt)],
      ['Run', model.workflowId],
      [
        'Metrics',
        formatMetrics(model.metrics) + (model.refitOf ? ` (of version ${model.refitOf}, which it refits)` : ''),
      ],
      ['Trained on', plural(model.trainingRows, 'row')],
      ['Columns', listNames(namesOf(columns), 40)],
      ['Stages', stages.join(' → ')],
      ['Parameters', learner && formatPairs(params[learner.uid] ?? {})],
      ['Config', formatPairs(model.config)],
      ['Data', model.data],
      ['Code', model.code],
    ]),
  );
}

export async function history(name: string, flags: ModelFlags): Promise<void> {
  const registry = openRegistry();
  await registry.require(name);
  const events = (await registry.history(name)).map(({ idempotencyKey: _key, ...event }) => event);
  printList(events, flags, 'No version has been promoted or held yet.', ['WHEN', 'WHAT', 'VERSION', 'WHY'], (event) => [
    formatTime(event.at),
    event.action + (event.alias === 'champion' ? '' : ` to ${event.alias}`),
    String(event.version),
    event.reason,
  ]);
}

function tellMove(name: string, event: AliasEvent, { json }: ModelFlags): void {
  const { alias, version, previous = version } = event;
  if (json) printJson({ name, ...event });
  else
    print(
      `The ${alias} of ${name} is now version ${version}${previous === version ? '' : `, in place of ${previous}`}.`,
    );
}

export async function promote(name: string, version: string, flags: ModelFlags): Promise<void> {
  tellMove(name, await openRegistry().promote(name, version, flags), flags);
}

export async function rollback(name: string, flags: ModelFlags): Promise<void> {
  const event = await openRegistry().rollback(name, flags);
  tellMove(name, event, flags);
  if (event.alias === CHAMPION && !flags.json)
    print(
      `Retraining holds any model with the code and config of version ${event.previous}, until you promote one by hand.`,
    );
}

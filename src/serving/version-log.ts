// What serving one version leaves for monitoring: its predictions, and each day's drift.
import type { Home } from '../base/home.js';
import { listNames } from '../base/text.js';
import { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { Row } from '../data/dataframe.js';
import { findField, foldName, type Field } from '../data/field.js';
import { ModelBundle } from '../model/model-bundle.js';
import { memoryOf, type Memory } from '../model/memory.js';
import { checkSettings } from '../checks/settings.js';
import { PREDICTED_AT, PREDICTION, logSettings, modelColumns } from '../monitor/prediction-log.js';
import type { Bundle } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import { Catalog } from '../registry/catalog.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { folderOf } from './open-version.js';
import { isBlank } from './raw-columns.js';
import { TableReader, type RawTable } from './raw-table.js';
import { valueIn } from './row-columns.js';
import { ServedBatch } from './served-batch.js';
import { ServedDay } from './served-day.js';
import type { ServingSession } from './serving-session.js';
import { shapingOf } from './shaping.js';

/** Some of one request's rows, and some of its answer's. */
export interface Served {
  at: number;
  /** The version that answered was not the live one then. */
  isShadow: boolean;
  rows: readonly Row[];
  scored: Row[];
}

export interface LogPlace {
  home: Home;
  store: Store;
  session: ServingSession;
  tell: (message: string) => void;
}

interface Known extends Memory {
  config: ConfigProperties;
  /** For the rows of a request, and for those of the log. */
  readers: { raw: TableReader; logged: TableReader };
  /** The columns that the log keeps. A caller's other keys may be anything. */
  kept: string[];
  /** Absent where no rows are logged. */
  idColumns?: string[];
}

async function readAll(reader: TableReader, requests: (readonly Row[])[]): Promise<RawTable[]> {
  const together = await reader.readTogether(requests.flat());
  if (together) return [together];
  const tables = [];
  for (const rows of requests) tables.push(await reader.read(rows));
  return tables;
}

export class VersionLog {
  private day?: ServedDay;
  private batch?: ServedBatch;
  private isWritten = true;

  private constructor(
    private readonly place: LogPlace,
    private readonly version: ModelVersion,
    private readonly known: Known,
  ) {}

  static async open(place: LogPlace, version: ModelVersion): Promise<VersionLog> {
    const { home, store, session } = place;
    const { database } = session;
    const bundle = new ModelBundle(store, version, async (ref) =>
      loadBundle(await store.getValue<Bundle>(ref), folderOf(home, version), database.folder),
    );
    const code = await bundle.forScoring('transformerCode');
    const config = new ConfigProperties(code.values, 'score');
    const trained = await store.getValue<Field[]>(version.objects.schema);
    const options = {
      ...(await shapingOf(code, session, trained)).options,
      ...(await bundle.readOptions(async (id) => (await new Catalog(store).find(id))?.options)),
    };
    const memory = await memoryOf(store, config, version);
    const named = [setting(config, 'evaluation.idColumns') ?? [], setting(config, 'monitor.segmentColumn') ?? []];
    // An answer spells a column that only passed through as the request did.
    const fields = (await bundle.saved()).inputs.map((field) => {
      const raw = findField(trained, field.name);
      return raw?.type === field.type ? raw : field;
    });
    const kept = [...fields.map(({ name }) => name), ...named.flat().filter((name) => !findField(fields, name))];
    const added = [
      { name: PREDICTION, type: memory.summary?.predictions.kind === 'number' ? 'DOUBLE' : 'VARCHAR' },
      { name: PREDICTED_AT, type: 'TIMESTAMP' },
    ];
    const readers = {
      raw: new TableReader(database, trained, options, memory.profile),
      logged: new TableReader(database, [...fields, ...added], { ...options, missing: [] }),
    };
    const idColumns = logSettings(config, memory.summary)?.idColumns;
    return new VersionLog(place, version, { ...memory, config, readers, kept, idColumns });
  }

  private async dayOf(at: number): Promise<ServedDay> {
    const day = new Date(at).toISOString().slice(0, 10);
    if (this.day?.day === day) return this.day;
    await this.write();
    const { config, profile, summary, label = '' } = this.known;
    // Callers ask about the same IDs again and again, which is no drift.
    const passedOver = [label, ...(setting(config, 'evaluation.idColumns') ?? [])].map(foldName);
    const inputs = (profile?.columns ?? []).filter(({ name }) => !passedOver.includes(foldName(name)));
    return (this.day = new ServedDay(day, this.version, { inputs, predictions: summary ? [summary.predictions] : [] }));
  }

  /** For requests that came within moments of one another. All of a log's requests are alike in `isShadow`. */
  async add(requests: Served[]): Promise<void> {
    const { readers } = this.known;
    const [{ at, isShadow }] = requests;
    const day = await this.dayOf(at);
    if (this.isWritten && this.batch?.isFull) this.endBatch();
    this.isWritten = false;
    const asked = requests.map(({ rows }) => rows);
    for (const table of await readAll(readers.raw, asked)) day.countInputs(table);
    const logged = requests.map((request) => this.noteAnswer(day, request)).filter((rows) => rows.length > 0);
    for (const table of await readAll(readers.logged, logged))
      (this.batch ??= new ServedBatch(at, isShadow)).add(table);
  }

  /** Counts the predictions, and gives the rows to log. */
  private noteAnswer(day: ServedDay, { at, scored }: Served): Row[] {
    const { summary, idColumns, kept } = this.known;
    if (!summary || scored.length === 0) return [];
    const fields = Object.keys(scored[0]).map((name) => ({ name, type: '' }));
    const columns = modelColumns(fields, summary);
    if (columns.length === 0) return [];
    day.countPredictions(scored, columns[0].field.name);

    if (!idColumns) return [];
    const identified = scored.filter((row) => idColumns.every((name) => !isBlank(valueIn(row, name))));
    if (identified.length < scored.length)
      this.place.tell(
        `Rows for "${this.version.name}" that lack ${listNames(idColumns)} are not logged, so "braise monitor" will not find them. Send the ID with each row.`,
      );
    return identified.map((row): Row => {
      const values = kept.map((name): [string, unknown] => [name, valueIn(row, name) ?? null]);
      for (const { field, name } of columns) values.push([name, row[field.name] ?? null]);
      return { ...Object.fromEntries(values), [PREDICTED_AT]: new Date(at) };
    });
  }

  /** Whether it holds rows that the store lacks. */
  get isBehind(): boolean {
    return !this.isWritten;
  }

  /** After a failure it can be called again, and no row is logged twice. */
  async write(): Promise<void> {
    if (this.isWritten) return;
    const { store, session } = this.place;
    const { config } = this.known;
    await this.batch?.write(store, session.database, this.version, setting(config, 'monitor.keep'));
    if (this.batch?.isFull) this.endBatch();
    await this.day?.write(store, checkSettings(config));
    this.isWritten = true;
  }

  /** Later rows begin a batch of their own. */
  endBatch(): void {
    this.batch = undefined;
  }
}

// The commands that read and write datasets in this process, and so need no server.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../../../src/base/errors.js';
import { hashBytes, randomToken } from '../../../src/base/hash.js';
import { formatTable } from '../../../src/base/table.js';
import { didYouMean, formatCount, listNames, plural, shorten } from '../../../src/base/text.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { READ_KEYS, readOptionsOf, tenantOf } from '../../../src/config/read-options.js';
import { setting } from '../../../src/config/settings.js';
import type { Reading } from '../../../src/connectors/connector.js';
import { withoutPassword } from '../../../src/connectors/dataset-id.js';
import { findScheme, requireScheme } from '../../../src/connectors/schemes.js';
import { alignedColumns } from '../../../src/connectors/files/original.js';
import type { Held } from '../../../src/connectors/place.js';
import { Database } from '../../../src/data/database.js';
import { namesOf } from '../../../src/data/field.js';
import { fieldsOf, scanLayout, type Layout } from '../../../src/data/layout.js';
import { relationOf } from '../../../src/data/relation.js';
import { quoteName } from '../../../src/data/sql.js';
import { Output, type Job } from '../../../src/outputs/output.js';
import { watch, type Read } from '../../../src/outputs/reads.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { findHome } from '../../../workers/find-home.js';
import { homeStore } from '../home-store.js';
import { BRAISE, print, printJson, say } from '../output/print.js';
import { parseAssignment } from '../request-flags.js';

export interface DatasetFlags {
  set?: string[];
  json?: boolean;
}

const openCatalog = (): Catalog => new Catalog(homeStore());

function configOf({ set = [] }: DatasetFlags, ...moreKeys: string[]): ConfigProperties {
  const values = Object.fromEntries(set.map(parseAssignment));
  const known = [...Object.values(READ_KEYS), ...moreKeys];
  const unknown = Object.keys(values).find((key) => !known.includes(key) && key !== 'tenant_id');
  if (unknown === undefined) return new ConfigProperties(values);
  throw new UsageError(
    `"${unknown}" is not a known option.${didYouMean(unknown, known)} The known ones are ${listNames(known)}.`,
  );
}

/** Reads a dataset into a scratch folder that lasts as long as the command. */
async function load(
  datasetId: string,
  config: ConfigProperties,
  reading: Reading,
): Promise<{ database: Database; layout: Layout; held?: Held }> {
  const database = new Database(mkdtempSync(join(tmpdir(), 'braise-')));
  const clear = (): void => rmSync(database.folder, { recursive: true, force: true });
  process.once('exit', clear);
  // Exiting would wait for DuckDB's query, so the signal is raised again once the folder is gone.
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.once(signal, () => (clear(), process.kill(process.pid, constants.signals[signal])));
  const { layout, held } = await openCatalog()
    .connect(datasetId)
    .read(database, { ...readOptionsOf(config), ...reading });
  return { database, layout, held };
}

/** Prints each warning, and keeps it for the JSON. */
class Warnings {
  all?: string[];

  readonly warn = (message: string): void => {
    (this.all ??= []).push(message);
    say(`Warning: ${message}`);
  };
}

/** The dataset is not read, since a name may stand for results that are yet to be written. */
export async function addDataset(name: string, datasetId: string, flags: DatasetFlags): Promise<void> {
  const catalog = openCatalog();
  const options = readOptionsOf(configOf(flags));
  // Throws for an empty ID or an unknown kind of address.
  catalog.connect(datasetId);
  const other = await catalog.find(datasetId);
  const address = requireScheme(datasetId).fullAddress(datasetId);
  const entry = await catalog.add(name, other?.address ?? address, {
    ...other?.options,
    ...options,
  });
  if (flags.json) printJson(entry);
  else print(`${name} now stands for ${entry.address}. To check it: ${BRAISE} datasets show ${name}`);
}

export async function listDatasets({ json }: DatasetFlags): Promise<void> {
  const entries = await openCatalog().list();
  if (json) return printJson(entries);
  if (entries.length === 0) return say(`No datasets yet. Name one with "${BRAISE} datasets add NAME ID".`);
  const rows = entries.map(({ name, address, options }) => [
    name,
    address,
    Object.entries(options)
      .map(([key, value]) => `${READ_KEYS[key as keyof typeof READ_KEYS]}=${String(value)}`)
      .join(' '),
  ]);
  print(formatTable([['NAME', 'ADDRESS', 'OPTIONS'], ...rows]));
}

export async function showDataset(datasetId: string, flags: DatasetFlags & { rows: number }): Promise<void> {
  const warnings = new Warnings();
  const { database, layout } = await load(datasetId, configOf(flags), { warn: warnings.warn });
  const fields = fieldsOf(layout);
  const table = `(${scanLayout(layout)})`;
  const each = (sql: (column: string) => string): string =>
    fields.map(({ name }) => `(${sql(quoteName(name))})::VARCHAR`).join(', ');
  const [blanks] = await database.textRows(`select ${each((column) => `count(*) - count(${column})`)} from ${table}`);
  const first = await database.textRows(`select ${each(String)} from ${table} limit ${flags.rows}`);
  const columns = fields.map((field, i) => ({ ...field, blanks: Number(blanks[i]) }));
  if (flags.json) {
    const firstRows = first.map((row) => Object.fromEntries(fields.map(({ name }, i) => [name, row[i]])));
    return printJson({
      datasetId: withoutPassword(datasetId),
      rows: layout.rows,
      columns,
      firstRows,
      warnings: warnings.all,
    });
  }
  const schema = columns.map(({ name, type, blanks, format }) => [
    name,
    shorten(type, 60),
    formatCount(blanks),
    format ?? '',
  ]);
  print(`${plural(layout.rows, 'row')}, ${plural(fields.length, 'column')}\n`);
  print(`${formatTable([['COLUMN', 'TYPE', 'BLANKS', 'WRITTEN AS'], ...schema])}\n`);
  print(formatTable([namesOf(fields), ...first.map((row) => row.map((cell) => shorten(cell ?? '', 40)))]));
}

/** Whoever has to say what a file's dates or decimals mean wants a copy that leaves no doubt. */
async function exportsAsTyped(datasetId: string, config: ConfigProperties): Promise<boolean> {
  if (config.get('write.asTyped') !== undefined) return setting(config, 'write.asTyped');
  const { dateFormat, decimal } = { ...readOptionsOf(config), ...(await openCatalog().find(datasetId))?.options };
  return (dateFormat ?? decimal) === undefined;
}

function exportJob(datasetId: string, out: string, read: Read | undefined): Job {
  const startedAt = new Date().toISOString();
  const name = `export ${hashBytes(withoutPassword(datasetId))}`;
  const note = { workflowId: `datasets-export-${startedAt}-${randomToken(3)}`, name, startedAt, now: startedAt };
  return {
    note: () => Promise.resolve(note),
    reads: () => Promise.resolve(read ? [read] : []),
    // Without a home there are no runs to keep out, and it is not worth making one. A table's next write needs the note.
    isUnrecorded: !existsSync(findHome().root) && findScheme(out)?.holds !== 'tables',
  };
}

export async function exportDataset(datasetId: string, flags: DatasetFlags & { out: string }): Promise<void> {
  const config = configOf(flags, 'write.spreadsheetSafe', 'write.asTyped');
  const spreadsheetSafe = setting(config, 'write.spreadsheetSafe');
  const catalog = openCatalog();
  const writes = { output: () => catalog.connect(flags.out), mayWriteAnywhere: false };
  const watched = await watch(catalog.connect(datasetId), writes);
  const read: Read | undefined = watched && { ...watched, use: 'rows' };
  const target = await Output.open(homeStore(), flags.out, exportJob(datasetId, flags.out, read));
  await target.refuseLoss();
  await target.checkWritable({ isRetried: false });
  const warnings = new Warnings();
  const { warn } = warnings;
  let original: Layout | undefined;
  const keepOriginal = (await exportsAsTyped(datasetId, config)) ? (kept: Layout) => void (original = kept) : undefined;
  const { database, layout, held } = await load(datasetId, config, { warn, keepOriginal, keepsAllRows: true });
  if (read) read.held = held;
  // To export to a format with types is to ask for numbers.
  const origin = original && {
    original,
    aligned: alignedColumns(relationOf(layout), original),
    isAmount: () => Promise.resolve(true),
  };
  const { rows } = await target.write(database, scanLayout(layout), {
    spreadsheetSafe,
    tenantId: tenantOf(config),
    origin,
    warn,
  });
  const output = { rows, datasetId: withoutPassword(flags.out) };
  if (flags.json) printJson({ status: 'completed', output, warnings: warnings.all });
  else print(`Saved ${plural(rows, 'row')} to ${output.datasetId}`);
}

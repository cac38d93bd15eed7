// Served rows on their way into the prediction log.
import { rm } from 'node:fs/promises';
import { randomToken } from '../base/hash.js';
import { remembered } from '../base/maps.js';
import type { Database } from '../data/database.js';
import { filesOf, type Layout } from '../data/layout.js';
import { persistWhole } from '../data/persist.js';
import { quoteText } from '../data/sql.js';
import type { ModelVersion } from '../registry/model-version.js';
import { RowLog } from '../registry/row-log.js';
import type { Store } from '../store/store.js';
import { cellsQuery, type RawTable } from './raw-table.js';

/** A smaller and younger batch is written again with the next rows, so that a trickle does not make thousands. */
const FULL_ROWS = 2000;
const FULL_MS = 3600_000;

export class ServedBatch {
  private readonly id = ['served', randomToken(16)];
  /** By signature. One request's odd value must not change how the IDs of the others are read. */
  private readonly tables = new Map<string, Pick<RawTable, 'fields' | 'cells'>>();
  private rows = 0;

  constructor(
    private readonly since: number,
    private readonly isShadow: boolean,
  ) {}

  add({ signature, fields, cells }: RawTable): void {
    const table = remembered(this.tables, signature, (): Pick<RawTable, 'fields' | 'cells'> => ({ fields, cells: [] }));
    for (const row of cells) table.cells.push(row);
    this.rows += cells.length;
  }

  get isFull(): boolean {
    return this.rows >= FULL_ROWS || Date.now() - this.since >= FULL_MS;
  }

  async write(store: Store, database: Database, { name, version }: ModelVersion, keepMs: number): Promise<void> {
    const layouts: Layout[] = [];
    try {
      for (const { fields, cells } of this.tables.values())
        layouts.push(
          await persistWhole(database, { query: cellsQuery(fields, quoteText(JSON.stringify(cells))), fields }),
        );
      const about = { id: this.id, at: new Date(this.since).toISOString(), version, isShadow: this.isShadow, keepMs };
      await new RowLog(store.fresh(), 'predictions', name).write(about, layouts);
    } finally {
      for (const file of layouts.flatMap((layout) => [...filesOf(layout)])) await rm(file, { force: true });
    }
  }
}

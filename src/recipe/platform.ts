import type { ConfigProperties } from '../config/properties.js';
import { readOptionsOf, tenantOf, type ReadOptions } from '../config/read-options.js';
import type { DataFrame, Session } from '../data/dataframe.js';
import type { Awaitable } from '../ml/stage.js';
import { DataLoader, DataSaver, inputDatasetId, outputDatasetId } from './components.js';

const addressOf = (datasetId: string): string => (/^aep:\/\//i.test(datasetId) ? datasetId : `aep://${datasetId}`);

/** Loads a dataset of Adobe Experience Platform, with its tenant's fields as columns and `timeframe` applied. */
export class PlatformLoader extends DataLoader {
  /** `options`, such as `{ via: 'interactive' }`, hold where the config says nothing else. */
  constructor(private readonly options: ReadOptions = {}) {
    super();
  }

  /** The task's dataset ID, unless you override it. */
  datasetId(config: ConfigProperties): string {
    return inputDatasetId(config);
  }

  override load(config: ConfigProperties, session: Session): Awaitable<DataFrame> {
    return session.read(addressOf(this.datasetId(config)), { ...this.options, ...readOptionsOf(config) });
  }

  /** Braise watches the batches of what `session.read` reads. Override this if your `load` also reads anything else. */
  override fingerprint(_config: ConfigProperties, _session: Session): Awaitable<string> {
    return 'batches';
  }
}

/** Saves rows to a dataset of Adobe Experience Platform, as one batch of events with each column where the dataset's schema has it. */
export class PlatformSaver extends DataSaver {
  /** `columns` are names or SQL, as for `select`; the default is all. */
  constructor(private readonly options: { columns?: string[]; eventType?: string } = {}) {
    super();
  }

  /** The task's output dataset ID, unless you override it. */
  datasetId(config: ConfigProperties): string {
    return outputDatasetId(config);
  }

  override save(config: ConfigProperties, dataFrame: DataFrame): Awaitable<void> {
    const { address, pick } = this.destination(config);
    return pick(dataFrame).write(address);
  }

  /** @internal */
  destination(config: ConfigProperties): { address: string; pick: (rows: DataFrame) => DataFrame } {
    const { columns, eventType } = this.options;
    const [path, search] = addressOf(this.datasetId(config)).split(/\?(.*)/s);
    const options = new URLSearchParams(search);
    const tenantId = tenantOf(config);
    if (tenantId && !/(^|&)tenantId=/i.test(search ?? '')) options.set('tenantId', tenantId);
    if (eventType) options.set('eventType', eventType);
    const address = options.size > 0 ? `${path}?${options.toString()}` : path;
    return { address, pick: (rows) => (columns ? rows.select(...columns) : rows) };
  }
}

// The stand-in's Catalog, Data Access, Batch Ingestion, Schema Registry and Query Service, after Adobe's guides.
import { VISIBLE, type Lake } from './lake.js';

const SCHEMAS = 'https://ns.adobe.com/acme/schemas';
const refuse = (status: number, title: string) => ({ status, json: { type: 'about:blank', status, title } });
const keyed = async (items, show) => ({
  status: 200,
  json: Object.fromEntries(await Promise.all(items.map(async (item) => [item.id, await show(item)]))),
});
const one = (item, show) => (item ? keyed([item], show) : refuse(404, 'Not found'));

/** Routes, as a pattern for "METHOD path" and a handler. `settings` are a test's to change. */
export function services(lake: Lake, settings): [RegExp, (request, ...steps: string[]) => unknown][] {
  const { queries } = lake;
  const showBatch = ({ status, created, externalId, replay, errors, dataSet, metrics, availableDates }) => ({
    metrics,
    availableDates,
    status,
    created,
    externalId,
    replay,
    errors,
    relatedObjects: [{ type: 'dataSet', id: dataSet }],
  });
  const showDataset = async ({ id, name, table, schema, rowExpiration }) => ({
    schemaRef: schema && { id: `${SCHEMAS}/${id}`, contentType: 'application/vnd.adobe.xed-full+json;version=1' },
    extensions: rowExpiration && { adobe_lakeHouse: { rowExpiration } },
    name,
    tags: { 'adobe/pqs/table': [table] },
    observableSchema: await lake.observableSchema(id),
    lastSuccessfulBatch: lake.batchesOf(id).findLast(({ status }) => status === 'success')?.id,
  });
  const paged = (items, { path, query }) => {
    const start = Number(query.start ?? 0);
    // A page may be empty although more follow.
    const data = settings.emptyPages && query.limit === undefined ? [] : items.slice(start, start + settings.pageSize);
    const next =
      start + data.length < items.length
        ? { href: `${settings.linkHost}${path}?start=${start + data.length}&limit=100` }
        : undefined;
    return { status: 200, json: { data, _page: { limit: 100, count: data.length }, _links: { next } } };
  };
  const whileLoading =
    (handle) =>
    (request, id, ...steps) => {
      const batch = lake.batches.get(id);
      if (!batch) return refuse(404, 'No such batch');
      return batch.status === 'loading'
        ? handle(request, batch, ...steps)
        : refuse(400, `The batch is ${batch.status}`);
    };
  const FILE = '/import/batches/(\\w+)/datasets/\\w+/files/(.+)';

  return [
    [
      /^GET \/catalog\/dataSets$/,
      ({ query }) =>
        keyed(
          [...lake.datasets.values()].filter(({ name }) => name === (query.name ?? name)),
          showDataset,
        ),
    ],
    [/^GET \/catalog\/dataSets\/(.+)/, (_, id) => one(lake.datasets.get(id), showDataset)],
    [
      /^DELETE \/catalog\/dataSets\/(.+)/,
      (_, id) => (lake.datasets.delete(id), { status: 200, json: [`@/dataSets/${id}`] }),
    ],
    [
      /^GET \/catalog\/batches$/,
      ({ query: { dataSet, externalId, start = 0, limit = 20 } }) => {
        const found = lake
          .batchesOf(dataSet)
          .filter((batch) => !externalId || (batch.externalId === externalId && !settings.searchLags));
        const page = found.slice(Number(start)).slice(0, Math.min(Number(limit), settings.pageSize));
        return page.length === 0 && settings.emptyIsMissing ? refuse(404, 'Not found') : keyed(page, showBatch);
      },
    ],
    [
      /^GET \/catalog\/batches\/(.+)/,
      async (_, id) => {
        const batch = lake.batches.get(id);
        const reply = await one(batch, showBatch);
        // The verdict comes only after someone has seen the batch under way.
        if (batch?.status === 'staging') await (batch.verdict ??= lake.ingest(batch));
        return reply;
      },
    ],

    [
      /^GET \/schemaregistry\/tenant\/schemas\/([^/]+)$/,
      ({ headers }, id) => {
        if (!/^application\/vnd\.adobe\.xed-full(-notext)?\+json; ?version=1$/.test(headers.accept))
          return refuse(406, 'Bad Accept header');
        const schema = lake.datasets.get(decodeURIComponent(id).replace(`${SCHEMAS}/`, ''))?.schema;
        return schema ? { status: 200, json: schema } : refuse(404, 'No such schema');
      },
    ],

    [
      /^GET \/export\/batches\/(\w+)\/files$/,
      (request, id) =>
        paged(
          [...lake.batches.get(id).files.keys()].map((_, i) => ({ dataSetFileId: `${id}-${i}`, isValid: false })),
          request,
        ),
    ],
    [
      /^GET \/export\/files\/(\w+)-(\d+)(-inner)?$/,
      (request, id, index, inner) => {
        const [name, bytes] = [...lake.batches.get(id).files][Number(index)];
        if (request.query.path === undefined) {
          const listed = [
            { name, length: String(bytes.length) },
            { name: '_SUCCESS', length: '0' },
          ];
          return paged(settings.folders && !inner ? [{ dataSetFileId: `${id}-${index}-inner` }] : listed, request);
        }
        if (request.query.path !== name) return refuse(404, 'No such file');
        const [start, asked] = /bytes=(\d+)-(\d+)/.exec(request.headers.range).slice(1).map(Number);
        const end = Math.min(asked, bytes.length - 1, start + settings.rangeBytes - 1);
        return {
          status: 206,
          bytes: bytes.subarray(start, end + 1),
          headers: { 'content-range': `bytes ${start}-${end}/${bytes.length}` },
        };
      },
    ],

    [
      /^POST \/import\/batches$/,
      ({ json: { datasetId, externalId } }) => {
        if (!lake.datasets.has(datasetId)) return refuse(400, 'No such dataset');
        const { id, status } = lake.openBatch(datasetId, { externalId });
        return { status: 201, json: { id, status } };
      },
    ],
    [
      new RegExp(`^PUT ${FILE}`),
      whileLoading(({ bytes }, batch, name) => (batch.files.set(name, bytes), { status: 200 })),
    ],
    [
      new RegExp(`^PATCH ${FILE}`),
      whileLoading(({ bytes, headers }, batch, name) => {
        const [start, end] = /^bytes (\d+)-(\d+)/.exec(headers['content-range']).slice(1).map(Number);
        if (!batch.parts || end + 1 - start !== bytes.length) return refuse(400, 'Bad range');
        batch.parts.set(start, bytes);
        return { status: 200, json: { name, sizeInBytes: bytes.length } };
      }),
    ],
    [
      new RegExp(`^POST ${FILE}`),
      whileLoading(({ query }, batch, name) => {
        if (query.action === 'INITIALIZE') batch.parts = new Map();
        let whole = Buffer.alloc(0);
        for (const [start, bytes] of [...batch.parts].sort(([a], [b]) => a - b)) {
          if (start !== whole.length) return refuse(400, 'The parts have a gap or overlap');
          whole = Buffer.concat([whole, bytes]);
        }
        if (query.action === 'COMPLETE') batch.files.set(name, whole);
        return { status: 201 };
      }),
    ],
    [
      /^POST \/import\/batches\/(\w+)$/,
      ({ query: { action } }, id) => {
        const batch = lake.batches.get(id);
        if (batch.status === 'loading') batch.status = { COMPLETE: 'staging', ABORT: 'aborted' }[action];
        else if (action !== 'COMPLETE' || batch.status === 'aborted')
          return refuse(400, `The batch is ${batch.status}`);
        return { status: 200 };
      },
    ],

    [/^GET \/query\/connection_parameters$/, () => ({ status: 200, json: settings.connection })],
    [
      /^POST \/query\/queries$/,
      ({ json: request }) => {
        const query = { id: lake.newId(), state: 'SUBMITTED', request };
        queries.set(query.id, query);
        return { status: 202, json: { ...query } };
      },
    ],
    [
      /^PATCH \/query\/queries\/(\w+)$/,
      ({ json: { op } }, id) => {
        const query = queries.get(id);
        if (op !== 'cancel' || !['SUBMITTED', 'IN_PROGRESS'].includes(query.state)) return refuse(409, 'It has ended');
        query.state = 'KILLED';
        return { status: 202 };
      },
    ],
    [
      /^GET \/query\/queries\/(\w+)$/,
      async (_, id) => {
        const query = queries.get(id);
        if (query.state === 'IN_PROGRESS' && !settings.queriesHang) {
          const copy = lake.addDataset({ name: query.request.ctasParameters.datasetName });
          const rows = query.request.sql.replace(
            /events_(\w+)/,
            (_, source) => `(select ${VISIBLE} from ${lake.scan(source)})`,
          );
          const [{ rowCount }] = await lake.sql(`select count(*)::INT as rowCount from (${rows})`);
          if (rowCount > 0) await lake.addBatch(copy, `select *, 'copy' as _ACP_BATCHID from (${rows})`);
          Object.assign(query, {
            state: 'SUCCESS',
            rowCount,
            _links: settings.linksToCopy ? { created_dataset: { id: copy } } : {},
          });
        } else if (query.state === 'SUBMITTED') query.state = 'IN_PROGRESS';
        return { status: 200, json: query };
      },
    ],
  ];
}

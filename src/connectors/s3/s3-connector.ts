import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path/posix';
import pMap from 'p-map';
import picomatch from 'picomatch';
import { BraiseError } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { hashJson } from '../../base/hash.js';
import type { Connector } from '../connector.js';
import { isFolder } from '../dataset-id.js';
import { dataFilesAmong, globPattern, isGlob } from '../files/file-set.js';
import { writeFolder } from '../files/folder-writer.js';
import { folderPlace, sourcesOf, withoutStrays } from '../files/folder.js';
import { formatOf } from '../files/formats.js';
import { refuseLakeTables } from '../files/lake-tables.js';
import { readFiles } from '../files/read-files.js';
import { ABSENT, type Confirm, type Place, type PlaceState } from '../place.js';
import { parseS3Address, type Bucket, type S3Object } from './bucket.js';
import { s3Folder } from './s3-folder.js';

const DOWNLOADS_AT_ONCE = 8;

/** `listing` has all that lies below `prefix`, so only the folders above that take a request. */
function refuseLakes(bucket: Bucket, keys: string[], prefix: string, listing: S3Object[]): Promise<void> {
  const byFolder = groupBy(
    listing.map(({ key }) => key),
    dirname,
  );
  return refuseLakeTables(keys.map(dirname), {
    async list(folder) {
      const found = `${folder}/`.startsWith(prefix) ? byFolder.get(folder) : await bucket.firstKeys(`${folder}/`);
      return (found ?? []).map((key) => basename(key));
    },
    shown: (folder) => bucket.address(folder === '.' ? '' : folder),
  });
}

/** The objects that a key stands for, by their names below a common prefix: itself, those below it, or a glob's. */
async function findObjects(bucket: Bucket, key: string): Promise<Map<string, S3Object>> {
  const exact = key && !key.endsWith('/') ? await bucket.head(key) : undefined;
  if (exact?.bytes === 0) throw new BraiseError(`${bucket.address(key)} is empty. Give a file with a header and rows.`);
  if (exact) return new Map([[key.slice(key.lastIndexOf('/') + 1), exact]]);

  const steps = key.split('/');
  const wild = steps.findIndex(isGlob);
  const prefix = (wild < 0 ? steps : steps.slice(0, wild)).join('/').replace(/([^/])$/, '$1/');
  const matches = picomatch(wild < 0 ? '**' : globPattern(key.slice(prefix.length)));
  const all = await bucket.list(prefix);
  const listed = all.filter(({ bytes }) => bytes > 0);
  const below = new Map(listed.map((object) => [object.key.slice(prefix.length), object]));
  // This also leaves out keys with a step of "..", which would lead out of the scratch folder.
  const found = dataFilesAmong(
    [...below.keys()].filter((name) => name && matches(name)),
    wild < 0 ? 'folder' : 'glob',
  );
  // A second listing might show a later moment of a swap.
  const names = await withoutStrays(found, (name) => s3Folder(bucket, (prefix + name).replace(/[^/]*$/, ''), all));
  await refuseLakes(
    bucket,
    names.map((name) => prefix + name),
    prefix,
    all,
  );
  const objects = new Map<string, S3Object>();
  for (const name of names) {
    const object = below.get(name);
    if (object) objects.set(name, object);
  }
  if (objects.size > 0) return objects;
  throw new BraiseError(`There is no data file at ${bucket.address(key)}. Check the address.`);
}

function fingerprintOf(objects: Map<string, S3Object>): string {
  return hashJson([...objects].map(([name, { etag, bytes }]) => [name, etag, bytes]));
}

function objectPlace(address: string): Place {
  const { bucket, key } = parseS3Address(address);
  const identity = bucket.address(key);
  return { identity, shown: identity, names: [identity], state: async () => stateOf(await bucket.peek(key)) };
}

function stateOf(object: Awaited<ReturnType<Bucket['peek']>>): PlaceState {
  if (typeof object !== 'object') return { version: object ?? ABSENT };
  return { version: object.etag ?? '', writeId: object.writer };
}

/** Of a workbook that is there, gives the name of its sheet. Throws if it has more to lose than that. */
async function oldSheet(bucket: Bucket, key: string): Promise<string | undefined> {
  const address = bucket.address(key);
  if (formatOf(address).family !== 'xlsx' || typeof (await bucket.peek(key)) !== 'object') return undefined;
  const folder = await mkdtemp(join(tmpdir(), 'braise-'));
  try {
    await bucket.download(key, join(folder, 'old'));
    return await (await import('../files/old-workbook.js')).sheetToReplace(join(folder, 'old'), address);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** S3 has no lock. Instead, the object must still be the one that `confirm` was shown. */
async function replaceObject(bucket: Bucket, key: string, file: string, confirm?: Confirm): Promise<void> {
  const draft = await bucket.draft(key, file);
  try {
    const old = await bucket.peek(key);
    await confirm?.({ state: stateOf(old), writeId: draft.writer });
    if (old === 'closed') await draft.publish();
    else await draft.publish(old ? { IfMatch: old.etag } : { IfNoneMatch: '*' });
  } catch (error) {
    await draft.discard();
    throw error;
  }
}

/** An object, a prefix or a glob, in any format that a file may have. */
export function s3Connector(address: string): Connector {
  const { bucket, key } = parseS3Address(address);
  return {
    fingerprint: async () => fingerprintOf(await findObjects(bucket, key)),

    async sources() {
      const objects = await findObjects(bucket, key);
      const files = [...objects.values()].map((object) => bucket.address(object.key));
      return sourcesOf(files, { file: objectPlace, folder: (folder) => s3Folder(bucket, parseS3Address(folder).key) });
    },

    place: () => Promise.resolve(isFolder(address) ? folderPlace(s3Folder(bucket, key)) : objectPlace(address)),

    async read(database, options) {
      const objects = await findObjects(bucket, key);
      const folder = database.scratchFile('');
      try {
        await pMap(objects, ([name, object]) => bucket.download(object.key, join(folder, name), object.etag), {
          concurrency: DOWNLOADS_AT_ONCE,
        });
        const shown = (name?: string): string => {
          const object = name ? objects.get(name) : undefined;
          return object ? bucket.address(object.key) : address;
        };
        const layout = await readFiles(database, { folder, names: [...objects.keys()] }, options, shown);
        return { layout, fingerprint: fingerprintOf(objects) };
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },

    async checkWritable() {
      if (!isFolder(address)) formatOf(address);
      await bucket.requireExists();
      if (!isFolder(address)) await oldSheet(bucket, key);
    },

    async write(database, query, options = {}) {
      if (isFolder(address)) return writeFolder(database, query, s3Folder(bucket, key), options);
      const draft = database.scratchFile('');
      try {
        const sheet = await oldSheet(bucket, key);
        const rows = await formatOf(address).write(database, query, draft, { ...options, sheet });
        await replaceObject(bucket, key, draft, options.confirm);
        return rows;
      } finally {
        await rm(draft, { force: true });
      }
    },
  };
}

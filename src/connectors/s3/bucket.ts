import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HeadObjectCommandOutput, S3, _Object } from '@aws-sdk/client-s3';
import { environmentVariable, setDefaultVariable } from '../../base/environment.js';
import { BraiseError } from '../../base/errors.js';
import { randomToken } from '../../base/hash.js';
import { once } from '../../base/once.js';
import { explain, hearProviderFault, isAbsent, isBadLogin, isRefusal, statusOf } from './faults.js';
import { beginUpload, type Condition } from './upload.js';

export interface S3Object {
  key: string;
  bytes: number;
  /** Milliseconds since 1970, in whole seconds. */
  modified: number;
  etag: string;
  /** The token of the write that made it. A listing does not tell. */
  writer?: string;
}

/** An object that no reader sees yet. */
export interface ObjectDraft {
  /** The token that it will carry. */
  writer: string;
  publish(condition?: Condition): Promise<void>;
  discard(): Promise<void>;
}

/** The key is taken as it is written, as the AWS command line takes it. */
export function parseS3Address(address: string): { bucket: Bucket; key: string } {
  const [, name, key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(address) ?? [];
  if (name) return { bucket: new Bucket(name), key };
  throw new BraiseError(
    'An S3 address must read s3://BUCKET/KEY. Credentials go in the usual AWS settings, not in it.',
  );
}

const ignore = (): void => undefined;

const client = once(async (): Promise<S3> => {
  setDefaultVariable('AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED', 'true');
  const { S3 } = await import('@aws-sdk/client-s3');
  const ownEndpoint = Boolean(environmentVariable('AWS_ENDPOINT_URL_S3') || environmentVariable('AWS_ENDPOINT_URL'));
  const region = environmentVariable('AWS_REGION') || environmentVariable('AWS_DEFAULT_REGION');
  return new S3({
    // Other stores than Amazon's seldom have a host name for each bucket, or any use for a region.
    forcePathStyle: ownEndpoint,
    region: region || (ownEndpoint && !environmentVariable('AWS_PROFILE') ? 'us-east-1' : undefined),
    followRegionRedirects: true,
    logger: { debug: hearProviderFault, info: ignore, warn: ignore, error: ignore },
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
  });
});

type Place = { Bucket: string; Key: string };

/** Each write that must know whether it landed leaves a token of its own in the object's metadata. */
const WRITER = 'braise-writer';
const LABEL = 'braise-label';

/** The answer to a HEAD has no body, so a refusal is asked for again as a GET, whose answer names the cause. */
function headObject(s3: S3, place: Place): Promise<HeadObjectCommandOutput> {
  return s3.headObject(place).catch(async (error: unknown) => {
    if (isRefusal(error) && !isAbsent(error)) {
      const { Body } = await s3.getObject({ ...place, Range: 'bytes=0-0' });
      (Body as Readable).destroy();
    }
    throw error;
  });
}

/** S3 tells all of this of every object, though its types mark each field as optional. */
function objectOf({
  Key,
  Size,
  LastModified,
  ETag,
}: {
  Key?: string;
  Size?: number;
  LastModified?: Date;
  ETag?: string;
}): S3Object {
  if (Key === undefined || Size === undefined || !LastModified || ETag === undefined)
    throw new Error('S3 described an object without its key, size, time or ETag.');
  return { key: Key, bytes: Size, modified: LastModified.getTime(), etag: ETag };
}

/** The requests that Braise makes of a bucket. A fault in the settings is a BraiseError; any other is worth a retry. */
export class Bucket {
  constructor(readonly name: string) {}

  address(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  private async request<T>(key: string, send: (s3: S3, place: Place) => Promise<T>): Promise<T> {
    try {
      return await send(await client(), { Bucket: this.name, Key: key });
    } catch (error) {
      throw explain(error, this.address(key));
    }
  }

  /** Gives undefined where the key is absent. */
  private lookUp<T>(key: string, send: (s3: S3, place: Place) => Promise<T>): Promise<T | undefined> {
    return this.request(key, (...args) =>
      send(...args).catch((error: Error) => (isAbsent(error) ? undefined : Promise.reject(error))),
    );
  }

  /** Whoever may write below a prefix need not be allowed to ask about the bucket, so only its absence counts. */
  async requireExists(): Promise<void> {
    await this.request('', (s3, { Bucket }) =>
      s3
        .listObjectsV2({ Bucket, MaxKeys: 1 })
        .catch((error: Error) => (statusOf(error) === 403 && !isBadLogin(error) ? undefined : Promise.reject(error))),
    );
  }

  head(key: string): Promise<S3Object | undefined> {
    return this.lookUp(key, async (s3, place) => {
      const { ContentLength, LastModified, ETag, Metadata } = await headObject(s3, place);
      return { ...objectOf({ Key: key, Size: ContentLength, LastModified, ETag }), writer: Metadata?.[WRITER] };
    });
  }

  /** As `head`, but 'closed' where the user may write objects and not read them. */
  peek(key: string): Promise<{ etag?: string; writer?: string; label?: string } | 'closed' | undefined> {
    return this.lookUp(key, (s3, place) =>
      s3.headObject(place).then(
        ({ ETag, Metadata }) => ({ etag: ETag, writer: Metadata?.[WRITER], label: Metadata?.[LABEL] }),
        (error: Error) => (statusOf(error) === 403 ? ('closed' as const) : Promise.reject(error)),
      ),
    );
  }

  read(key: string): Promise<Buffer | undefined> {
    return this.lookUp(key, async (s3, place) => {
      const { Body } = await s3.getObject(place);
      if (!Body) throw new Error(`S3 sent no content for ${this.address(key)}.`);
      return Buffer.from(await Body.transformToByteArray());
    });
  }

  /** The file appears whole or not at all. With `etag`, the object must still be the one that had it. */
  download(key: string, file: string, etag?: string): Promise<void> {
    return this.request(key, async (s3, place) => {
      await mkdir(dirname(file), { recursive: true });
      const draft = join(dirname(file), `.${randomToken()}.tmp`);
      try {
        const { Body } = await s3.getObject({ ...place, IfMatch: etag });
        await pipeline(Body as Readable, createWriteStream(draft));
        await rename(draft, file);
      } finally {
        await rm(draft, { force: true });
      }
    });
  }

  async write(key: string, bytes: Uint8Array | string): Promise<void> {
    await this.request(key, (s3, place) => s3.putObject({ ...place, Body: bytes }));
  }

  /**
   * Whether a write that seemed to fail is there all the same. When an answer is lost the SDK sends the request again,
   * which then meets its own object.
   */
  private async hasLanded(key: string, token: string): Promise<boolean> {
    try {
      return (await this.head(key))?.writer === token;
    } catch (error) {
      (error as Error).message += ' The write may have been made, so look before you repeat it.';
      throw error;
    }
  }

  /** Writes only if the key is free, and says whether it did. */
  async create(key: string, bytes: Uint8Array | string): Promise<boolean> {
    const token = randomToken();
    const object = { Body: bytes, IfNoneMatch: '*', Metadata: { [WRITER]: token } };
    for (let attempt = 1; ; attempt++) {
      try {
        await (await client()).putObject({ Bucket: this.name, Key: key, ...object });
        return true;
      } catch (error) {
        const fault = explain(error, this.address(key));
        if (fault instanceof BraiseError) throw fault;
        if (await this.hasLanded(key, token)) return true;
        if (statusOf(error) === 412) return false;
        // Another conditional write to this key is under way, and may yet fail.
        if (statusOf(error) !== 409 || attempt === 10) throw fault;
        await sleep(50 * attempt);
      }
    }
  }

  /**
   * Sends a file as far as can be without making it an object. A small one goes only when it is published, in one
   * request, unless `isSentAhead`.
   */
  async draft(
    key: string,
    path: string,
    options: { label?: string; isSentAhead?: boolean } = {},
  ): Promise<ObjectDraft> {
    const writer = randomToken();
    const Metadata = { [WRITER]: writer, ...(options.label && { [LABEL]: options.label }) };
    const upload = await this.request(key, (s3, place) =>
      beginUpload(s3, { ...place, Metadata }, path, options.isSentAhead ?? false),
    );
    const publish = (condition: Condition = {}): Promise<void> =>
      this.request(key, () =>
        upload.end(condition).catch(async (error: unknown) => {
          // Some services take no conditions.
          if (statusOf(error) === 501) return upload.end({});
          const mayHaveLanded = !isRefusal(error);
          if (!mayHaveLanded || !(await this.hasLanded(key, writer))) throw error;
        }),
      );
    return { writer, publish, discard: () => upload.abort() };
  }

  async upload(key: string, path: string): Promise<void> {
    const draft = await this.draft(key, path);
    try {
      await draft.publish();
    } catch (error) {
      await draft.discard();
      throw error;
    }
  }

  /** The first keys that begin so. None where the user may not list them. */
  firstKeys(prefix: string): Promise<string[]> {
    return this.request(prefix, (s3, { Bucket }) =>
      s3.listObjectsV2({ Bucket, Prefix: prefix }).then(
        ({ Contents = [] }) => Contents.flatMap(({ Key }) => Key ?? []),
        (error: Error) => (statusOf(error) === 403 && !isBadLogin(error) ? [] : Promise.reject(error)),
      ),
    );
  }

  /** Every object whose key begins so, through all pages of the listing. */
  list(prefix: string): Promise<S3Object[]> {
    return this.request(prefix, async (s3, { Bucket }) => {
      const found: _Object[] = [];
      let ContinuationToken: string | undefined;
      do {
        const page = await s3.listObjectsV2({ Bucket, Prefix: prefix, ContinuationToken });
        found.push(...(page.Contents ?? []));
        ContinuationToken = page.NextContinuationToken;
      } while (ContinuationToken);
      return found.map(objectOf);
    });
  }

  /** Copies an object of up to 5 GB onto itself, which is S3's only way to renew its time. */
  async renew(key: string): Promise<void> {
    const CopySource = `${this.name}/${key.split('/').map(encodeURIComponent).join('/')}`;
    await this.lookUp(key, (s3, place) => s3.copyObject({ ...place, CopySource, MetadataDirective: 'REPLACE' }));
  }

  async remove(key: string): Promise<void> {
    await this.request(key, (s3, place) => s3.deleteObject(place));
  }
}

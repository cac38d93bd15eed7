import { copyFile, link, mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { DAY_MS } from '../base/durations.js';
import { unlessMissing } from '../base/errors.js';
import { hashBytes, randomToken } from '../base/hash.js';
import { parseS3Address, type Bucket } from '../connectors/s3/bucket.js';
import type { Backend, Entry } from './backend.js';

const MAX_COPY_BYTES = 5e9;

/** When this process last freed old copies. */
let sweptAt = 0;

/** A store below an S3 prefix. DuckDB reads only local files, so this machine keeps copies of the objects it uses. */
export class S3Backend implements Backend {
  readonly isShared = true;
  private readonly bucket: Bucket;
  private readonly prefix: string;

  constructor(
    address: string,
    private readonly copies: string,
    private readonly makeHome?: () => void,
  ) {
    const { bucket, key } = parseS3Address(address);
    this.bucket = bucket;
    this.prefix = key.replace(/\/*$/, '/').replace(/^\/$/, '');
  }

  get location(): string {
    return this.bucket.address(this.prefix).slice(0, -1);
  }

  /** Copies are kept by the day of their last use, so old ones can go while a stage reads newer ones. */
  private copyOf(key: string, daysAgo = 0): string {
    this.makeHome?.();
    const day = Math.floor(Date.now() / DAY_MS) - daysAgo;
    return join(this.copies, String(day), `${hashBytes(this.location).slice(0, 8)}-${basename(key)}`);
  }

  private async keepCopy(key: string, file: string): Promise<void> {
    const copy = this.copyOf(key);
    const draft = `${copy}.${randomToken()}`;
    await mkdir(join(copy, '..'), { recursive: true });
    await link(file, draft).catch(() => copyFile(file, draft));
    await rename(draft, copy);
    await rm(draft, { force: true });
  }

  private async sweep(): Promise<void> {
    if (Date.now() - sweptAt < DAY_MS) return;
    sweptAt = Date.now();
    for (const day of (await unlessMissing(readdir(this.copies))) ?? [])
      if (Number(day) < Date.now() / DAY_MS - 3) await rm(join(this.copies, day), { recursive: true, force: true });
  }

  read(key: string): Promise<Buffer | undefined> {
    return this.bucket.read(this.prefix + key);
  }

  write(key: string, bytes: Uint8Array | string): Promise<void> {
    return this.bucket.write(this.prefix + key, bytes);
  }

  create(key: string, bytes: Uint8Array | string): Promise<boolean> {
    return this.bucket.create(this.prefix + key, bytes);
  }

  async upload(key: string, file: string): Promise<void> {
    await Promise.all([this.bucket.upload(this.prefix + key, file), this.keepCopy(key, file), this.sweep()]);
  }

  /** A copy here says nothing about other machines, so the bucket is always asked. */
  async localFile(key: string): Promise<string | undefined> {
    const [object] = await Promise.all([this.bucket.head(this.prefix + key), this.sweep()]);
    if (!object) return undefined;
    const today = this.copyOf(key);
    const yesterday = this.copyOf(key, 1);
    const isWhole = async (file: string): Promise<boolean> => (await unlessMissing(stat(file)))?.size === object.bytes;
    if (await isWhole(today)) return today;
    if (await isWhole(yesterday)) await this.keepCopy(key, yesterday);
    else await this.bucket.download(this.prefix + key, today);
    return today;
  }

  async list(folder: string): Promise<Entry[]> {
    const objects = await this.bucket.list(`${this.prefix}${folder}/`);
    return objects.map(({ key, bytes, modified }) => ({ key: key.slice(this.prefix.length), bytes, modified }));
  }

  async keys(folder: string): Promise<string[]> {
    return (await this.list(folder)).map(({ key }) => key);
  }

  async touch(key: string, ifBefore: number): Promise<void> {
    const object = await this.bucket.head(this.prefix + key);
    if (!object || object.modified >= ifBefore) return;
    if (object.bytes <= MAX_COPY_BYTES) return this.bucket.renew(object.key);
    const file = await this.localFile(key);
    if (file) await this.bucket.upload(object.key, file);
  }

  async remove(key: string, ifBefore?: number): Promise<void> {
    if (ifBefore !== undefined) {
      const object = await this.bucket.head(this.prefix + key);
      // S3 drops the fraction of a second, so the object may be that much younger than it says.
      if (object && object.modified + 999 >= ifBefore) return;
    }
    await this.bucket.remove(this.prefix + key);
    await rm(this.copyOf(key), { force: true });
  }
}

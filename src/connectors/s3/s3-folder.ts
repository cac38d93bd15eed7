// A folder of parts below a prefix. Its drafts are uploads in parts that have not been completed.
import { PART_LIST, type Folder, type LockedFolder } from '../files/folder.js';
import { contentIn } from '../files/part-names.js';
import type { Bucket, S3Object } from './bucket.js';
import { Lease } from './lease.js';

function lockedFolder(bucket: Bucket, prefix: string, lease: Lease): LockedFolder {
  return {
    // To check its seal would be to download it. Whatever replaces an object's bytes replaces its label too.
    async isIntact(name) {
      const object = await bucket.peek(prefix + name);
      return typeof object === 'object' && object.label === contentIn(name);
    },
    async draft(name, file) {
      const draft = await bucket.draft(prefix + name, file, { label: contentIn(name), isSentAhead: true });
      const publish = async (): Promise<void> => {
        lease.require();
        await draft.publish();
      };
      return { name, publish, discard: () => draft.discard() };
    },
    async writeList(text) {
      lease.require();
      await bucket.write(prefix + PART_LIST, text);
    },
    async remove(name) {
      lease.require();
      await bucket.remove(prefix + name);
    },
  };
}

/** `prefix` is empty, or ends with a slash. With `listing`, the folder is seen as it was then. */
export function s3Folder(bucket: Bucket, prefix: string, listing?: S3Object[]): Folder {
  return {
    address: bucket.address(prefix),
    async list() {
      const objects = listing ?? (await bucket.list(prefix));
      return objects.filter(({ key }) => key.startsWith(prefix)).map(({ key }) => key.slice(prefix.length));
    },
    readList: async () => (await bucket.read(prefix + PART_LIST))?.toString(),
    async whileLocked(work) {
      const lease = await Lease.take(bucket, prefix);
      try {
        return await work(lockedFolder(bucket, prefix, lease));
      } finally {
        await lease.release();
      }
    },
  };
}

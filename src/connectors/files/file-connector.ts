import { rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { BraiseError, errorCode, messageOf, unlessMissing } from '../../base/errors.js';
import { fileSignature, publishFile } from '../../base/files.js';
import { hashFile } from '../../base/hash.js';
import { shorten } from '../../base/text.js';
import { quoteText } from '../../data/sql.js';
import type { Connector } from '../connector.js';
import { formatOf } from './formats.js';

async function requireFile(path: string): Promise<void> {
  const stats = await unlessMissing(stat(path));
  if (!stats) throw new BraiseError(`There is no file at ${path}. Check the path.`);
  if (!stats.isFile()) throw new BraiseError(`${path} is not a file. Name a data file.`);
  if (stats.size === 0) throw new BraiseError(`${path} is empty. Give a file with a header and rows.`);
}

export function fileConnector(path: string): Connector {
  return {
    async fingerprint() {
      await requireFile(path);
      return hashFile(path);
    },

    async read(database, options) {
      await requireFile(path);
      const format = formatOf(path);
      const before = await fileSignature(path);
      const [layout, fingerprint] = await Promise.all([
        format.read(database, path, options).catch((error: unknown) => {
          if (!(error instanceof BraiseError)) throw error;
          throw new BraiseError(`Cannot read ${path}. ${shorten(error.message, 600)}`);
        }),
        hashFile(path),
      ]);
      if ((await fileSignature(path)) !== before) throw new Error(`${path} changed while it was being read.`);
      return { layout, fingerprint };
    },

    async checkWritable() {
      formatOf(path);
      if ((await unlessMissing(stat(path)))?.isDirectory())
        throw new BraiseError(`${path} is a folder. Name a file to write.`);
    },

    async write(database, query, confirm) {
      await this.checkWritable();
      const draft = database.scratchFile('');
      try {
        const rows = await database.run(`copy (${query}) to ${quoteText(draft)} (${formatOf(path).copyOptions})`);
        await publishFile(draft, path, confirm);
        return rows;
      } catch (error) {
        if (!['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST', 'ENOENT'].includes(errorCode(error) ?? '')) throw error;
        throw new BraiseError(
          `Cannot write into ${dirname(path)} (${messageOf(error)}). Choose a folder that you may write to.`,
        );
      } finally {
        await rm(draft, { force: true });
      }
    },
  };
}

// Gives `Serverless`, bundled so that its workflows import the stand-in. Plain JavaScript, so that bench/ can use it too.
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { lastBuild, root } from '../../../scripts/sources.js';

const [runner, standIn] = ['runner.ts', 'workflow-api.ts'].map((name) => join(import.meta.dirname, name));
const hash = createHash('sha256')
  .update(lastBuild().sources)
  .update(readFileSync(runner))
  .update(readFileSync(standIn));
const bundle = join(root, `node_modules/.cache/serverless-${hash.digest('hex').slice(0, 16)}.mjs`);

if (!existsSync(bundle)) {
  const { build } = await import('esbuild');
  const outfile = `${bundle}.${process.pid}`;
  const options = { bundle: true, format: 'esm', platform: 'node', packages: 'external' };
  await build({ ...options, entryPoints: [runner], outfile, alias: { '@temporalio/workflow': standIn } });
  renameSync(outfile, bundle);
}

export const { Serverless } = await import(pathToFileURL(bundle).href);

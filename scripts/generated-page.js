// What the scripts share that write pages of the manual from tables in the source.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { format, resolveConfig } from 'prettier';
import { root } from './sources.js';

/** Imports a module of the source, such as `src/config/settings.ts`. */
export async function importSource(file) {
  const outfile = join(root, 'out', `${file.replaceAll('/', '-')}.mjs`);
  await build({ entryPoints: [join(root, file)], outfile, bundle: true, format: 'esm', packages: 'external' });
  return import(pathToFileURL(outfile));
}

export function markdownTable(header, rows) {
  return [header, header.map(() => '-'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Fails the script if the page differs from the draft. With --update it rewrites the page. */
export async function settlePage(file, draft) {
  const page = join(root, file);
  const text = await format(draft, { ...(await resolveConfig(page)), filepath: page });
  if (process.argv.includes('--update')) writeFileSync(page, text);
  else if (readFileSync(page, 'utf8') !== text) {
    console.error(`${file} is out of date. Run "npm run api".`);
    process.exitCode = 1;
  }
}

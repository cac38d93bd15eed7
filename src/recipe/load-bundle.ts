import { mkdir, mkdtemp, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BraiseError, UsageError } from '../base/errors.js';
import { ORIGIN_MODULE, findPackage, type Bundle } from './bundle.js';
import { defineRecipe, type Recipe } from './recipe.js';

function originModule(folder: string): string {
  return `import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
export const require = createRequire(import.meta.url);
export function origin(file) {
  const filename = resolve(${JSON.stringify(folder)}, file);
  return { filename, dirname: dirname(filename), url: pathToFileURL(filename).href };
}`;
}

/**
 * Runs a bundle as if its files lay in `folder`. It is unpacked under `scratch`, beside links to its packages, so that
 * Node resolves them itself and `'braise'` is always the Braise that runs it.
 */
export async function loadBundle(bundle: Bundle, folder: string, scratch: string): Promise<Recipe> {
  await mkdir(scratch, { recursive: true, mode: 0o700 });
  const home = await mkdtemp(join(scratch, 'recipe-'));
  for (const name of Object.keys(bundle.packages)) {
    const target = findPackage(name, folder);
    if (!target)
      throw new BraiseError(`The recipe imports "${name}", which is not installed in ${folder}. Install it there.`);
    const link = join(home, 'node_modules', name);
    await mkdir(dirname(link), { recursive: true });
    await symlink(target, link, 'dir');
  }
  const map = JSON.parse(bundle.sourceMap) as { sources: string[] };
  map.sources = map.sources.map((source) => pathToFileURL(join(folder, decodeURIComponent(source))).href);
  const inlineMap = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  const file = join(home, 'recipe.mjs');
  await writeFile(join(home, ORIGIN_MODULE), originModule(folder));
  await writeFile(file, `${bundle.code}\n${inlineMap}\n`);

  const { default: exported } = (await import(pathToFileURL(file).href)) as { default?: Recipe };
  if (!exported)
    throw new UsageError('The recipe file has no default export. End it with: export default defineRecipe({ … }).');
  return defineRecipe(exported);
}

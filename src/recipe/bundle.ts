import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { basename, dirname, extname, join, relative } from 'node:path';
import type { BuildFailure, Loader, Plugin } from 'esbuild';
import { UsageError } from '../base/errors.js';
import { packageRoot } from '../base/installation.js';
import { compareText } from '../base/text.js';

/** A recipe's own files as one module. It holds no absolute path, so its hash is the same wherever the files lie. */
export interface Bundle {
  code: string;
  sourceMap: string;
  /** The npm packages that it imports, and their versions. */
  packages: Record<string, string>;
}

/** Packages that a recipe may import without installing them. */
const PROVIDED = ['zod', 'apache-arrow'];

/** The loader writes this module beside the bundle. It knows where the recipe's files lie. */
export const ORIGIN_MODULE = 'origin.mjs';

function findUp(name: string, folder: string): string | undefined {
  const candidate = join(folder, 'node_modules', name);
  if (existsSync(candidate)) return realpathSync(candidate);
  return dirname(folder) === folder ? undefined : findUp(name, dirname(folder));
}

export function findPackage(name: string, folder: string): string | undefined {
  if (name === 'braise') return packageRoot;
  return findUp(name, folder) ?? (PROVIDED.includes(name) ? findUp(name, packageRoot) : undefined);
}

function versionOf(packageFolder: string): string {
  const manifest = join(packageFolder, 'package.json');
  return existsSync(manifest)
    ? String((JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }).version)
    : '';
}

/** Installed packages stay outside. Linked ones can change without a new version, so they count as the recipe's own. */
function packagesOutside(folder: string, packages: Map<string, string>): Plugin {
  return {
    name: 'packages-outside',
    setup(build) {
      build.onResolve({ filter: /^[^./]/ }, ({ path }) => {
        if (isBuiltin(path)) return { external: true };
        const name = path.split('/', path.startsWith('@') ? 2 : 1).join('/');
        const found = findPackage(name, folder);
        if (!found || (name !== 'braise' && !found.includes('node_modules'))) return undefined;
        packages.set(name, name === 'braise' ? '' : versionOf(found));
        return { external: true };
      });
    },
  };
}

/** Lets each file find its neighbours as it would without bundling. */
function ownLocations(folder: string): Plugin {
  const location = /\bimport\.meta\.(url|dirname|filename)\b|(?<![\w.$]|(?:const|let|var) )__(dirname|filename)\b/g;
  return {
    name: 'own-locations',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
        const source = await readFile(path, 'utf8');
        const here = `__braiseOrigin(${JSON.stringify(relative(folder, path))})`;
        const declaresOwn = (name: string): boolean => new RegExp(`(const|let|var) __${name}\\b`).test(source);
        const contents = source.replace(location, (match, meta?: string, plain?: string) =>
          plain && declaresOwn(plain) ? match : `${here}.${meta ?? plain}`,
        );
        return { contents, loader: extname(path).slice(-2) as Loader };
      });
    },
  };
}

function compileError(folder: string, { errors }: BuildFailure): UsageError {
  const lines = errors.slice(0, 5).map(({ location, text }) => {
    const remedy = text.startsWith('Could not resolve')
      ? '. Correct the path, or install the package beside the recipe.'
      : '';
    if (!location) return text;
    return `${join(folder, location.file)}:${location.line}:${location.column + 1}: ${text}${remedy}\n    ${location.lineText.trim().slice(0, 160)}`;
  });
  return new UsageError(`The recipe does not compile.\n${lines.join('\n')}`);
}

export async function bundleRecipe(file: string): Promise<Bundle> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new UsageError(`There is no recipe at ${file}. Give the path of a .ts or .js file.`);
  }
  const esbuild = await import('esbuild');
  const folder = dirname(file);
  const packages = new Map<string, string>();
  try {
    const { outputFiles } = await esbuild.build({
      absWorkingDir: folder,
      entryPoints: [`./${basename(file)}`],
      outfile: 'recipe.mjs',
      write: false,
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: 'node20',
      keepNames: true,
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
      banner: { js: `import { origin as __braiseOrigin, require } from './${ORIGIN_MODULE}';` },
      plugins: [packagesOutside(folder, packages), ownLocations(folder)],
    });
    const output = (suffix: string): string => {
      const file = outputFiles.find(({ path }) => path.endsWith(suffix));
      if (!file) throw new Error(`The bundler wrote no ${suffix} file.`);
      return file.text;
    };
    const sorted = [...packages].sort(([a], [b]) => compareText(a, b));
    return { code: output('.mjs'), sourceMap: output('.map'), packages: Object.fromEntries(sorted) };
  } catch (error) {
    throw error instanceof Error && 'errors' in error ? compileError(folder, error as BuildFailure) : error;
  } finally {
    await esbuild.stop();
  }
}

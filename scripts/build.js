// Builds dist/: the JavaScript, the workflow bundle, the WebAssembly kernels and, with --types, the declarations.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { hashSources, lastBuild, root } from './sources.js';

process.chdir(root);
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const before = lastBuild();
const now = {
  version: manifest.version,
  sources: hashSources(),
  kernels: hashSources(['kernels', 'scripts']),
  workflows: hashSources(['workflows', 'src/contracts', 'scripts']),
};

/** Small pure-JavaScript libraries, which load several times faster from our few files than from their many. */
const BUNDLED = [
  '@date-fns/tz',
  'zod',
  'commander',
  'hyparquet',
  'hysnappy',
  'ms',
  'p-map',
  'dot-properties',
  'fastest-levenshtein',
];

async function buildJavaScript() {
  rmSync('dist/build.json', { force: true });
  for (const name of readdirSync('dist')) if (/-[A-Z\d]{8}\.js$/.test(name)) rmSync(join('dist', name));
  await build({
    entryPoints: {
      index: 'apps/sdk/index.ts',
      client: 'apps/sdk/client.ts',
      worker: 'apps/sdk/worker.ts',
      testing: 'src/testing/index.ts',
      cli: 'apps/cli/main.ts',
      child: 'activities/child/main.ts',
      'spare-worker': 'workers/spare-worker-main.ts',
      'scoring-child': 'apps/server/scoring-child.ts',
      'log-child': 'apps/server/log-child.ts',
      reaper: 'workers/reaper.ts',
      'key-thread': 'src/data/key-thread.ts',
      'predict-thread': 'src/ml/trees/predict-thread.ts',
      'tree-thread': 'src/ml/trees/thread.ts',
    },
    outdir: 'dist',
    bundle: true,
    // Shared chunks give a recipe's 'braise' the very classes that the child process has.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    keepNames: true,
    external: Object.keys(manifest.dependencies).filter((name) => !BUNDLED.includes(name)),
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
    },
    logLevel: 'warning',
  });
  for (const name of readdirSync('dist')) if (/^chunk-/.test(name)) spareClosures(join('dist', name));
}

/** Stages are saved by their class's name, which `keepNames` guards. Naming each closure too makes creating it slow. */
function spareClosures(file) {
  const code = readFileSync(file, 'utf8');
  const helper = 'var __name = (target, value) =>';
  if (code.includes(helper)) writeFileSync(file, code.replace(helper, `${helper} !target.prototype ? target :`));
}

/** For other bundles to take in: it shares no chunk, since workflows may import nothing of Node's. */
async function buildWorkflowDefinitions() {
  const options = { bundle: true, format: 'esm', target: 'node20', packages: 'external', logLevel: 'warning' };
  await build({ ...options, entryPoints: ['apps/sdk/workflows.ts'], outfile: 'dist/workflow-definitions.js' });
}

async function buildKernels() {
  const { default: asc } = await import('assemblyscript/asc');
  const flags =
    '-O3 --noAssert --enable simd,threads --runtime stub --importMemory --sharedMemory --maximumMemory 65536';
  const { error, stderr } = await asc.main(['kernels/index.ts', ...flags.split(' '), '-o', 'dist/kernels.wasm']);
  if (error) throw new Error(stderr.toString());
}

async function buildWorkflows() {
  const { DefaultLogger, bundleWorkflowCode } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(root, 'workflows/index.ts'),
    logger: new DefaultLogger('ERROR'),
  });
  // The worker insists on a source map, but parsing the real one slows every start, and it names this machine's paths.
  const emptyMap = Buffer.from(
    JSON.stringify({ version: 3, file: 'workflows.js', sources: [], names: [], mappings: '' }),
  );
  const start = code.lastIndexOf('//# sourceMappingURL=');
  const map = `//# sourceMappingURL=data:application/json;charset=utf-8;base64,${emptyMap.toString('base64')}`;
  writeFileSync('dist/workflows.js', code.slice(0, start).replaceAll(root, '.') + map);
}

mkdirSync('dist', { recursive: true });
await buildJavaScript();
await buildWorkflowDefinitions();
// A recipe file like any other, so that workers, schedules and models need no special case for it.
writeFileSync('dist/no-code.js', "export { noCodeRecipe as default } from 'braise';\n");
if (before.kernels !== now.kernels) await buildKernels();
if (before.workflows !== now.workflows) await buildWorkflows();
if (process.argv.includes('--types')) {
  rmSync('dist/types', { recursive: true, force: true });
  const flags = '--noEmit false --declaration --emitDeclarationOnly --outDir dist/types'.split(' ');
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { stdio: 'inherit' });
}
writeFileSync('dist/build.json', JSON.stringify(now));

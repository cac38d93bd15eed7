// Checks the reports in api/ against the built types. With --update it rewrites them, for a change that is meant.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { root } from './sources.js';

const packageJsonFullPath = join(root, 'package.json');
const entries = Object.entries(JSON.parse(readFileSync(packageJsonFullPath, 'utf8')).exports).filter(
  ([, { types }]) => types,
);
const files = entries.map(([, { types }]) => join(root, types));
const quiet = { default: { logLevel: 'none' } };

function configFor([entry, { types }]) {
  const configObject = {
    projectFolder: root,
    mainEntryPointFilePath: join(root, types),
    compiler: {
      overrideTsconfig: {
        files,
        compilerOptions: { module: 'nodenext', target: 'es2023', strict: true, types: ['node'] },
      },
      skipLibCheck: true,
    },
    apiReport: {
      enabled: true,
      reportFileName: entry === '.' ? 'braise' : entry.slice(2),
      reportFolder: join(root, 'api'),
      reportTempFolder: join(root, 'node_modules/.cache/api'),
      includeForgottenExports: true,
    },
    newlineKind: 'lf',
    messages: {
      compilerMessageReporting: { default: { logLevel: 'error' } },
      extractorMessageReporting: quiet,
      tsdocMessageReporting: quiet,
    },
  };
  return ExtractorConfig.prepare({ configObject, packageJsonFullPath });
}

const configs = entries.map(configFor);
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: files });
const localBuild = process.argv.includes('--update');
const messageCallback = (message) => (message.handled = ['info', 'verbose'].includes(message.logLevel));
if (
  !configs
    .map((config) => Extractor.invoke(config, { compilerState, localBuild, messageCallback }))
    .every(({ succeeded }) => succeeded)
) {
  console.error(
    'The public API has changed. Programs written against it must keep working; if they do, run "npm run api".',
  );
  process.exitCode = 1;
}

// The extractor does not see the comment of a namespace that merges with a function.
for (const { reportFilePath } of configs) {
  const report = readFileSync(reportFilePath, 'utf8');
  for (const [, declaration] of report.matchAll(/^\/\/ @public \(undocumented\)\n(export (?!namespace).*)/gm)) {
    console.error(`Give this export a doc comment: ${declaration}`);
    process.exitCode = 1;
  }
}

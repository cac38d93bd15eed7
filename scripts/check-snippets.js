// Compiles every TypeScript snippet of the manual and of the doc comments against the built types.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './sources.js';

// Inside the checkout, where 'braise' is the package itself.
const folder = join(root, 'out/snippets');
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
for (const page of ['../README.md', ...readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'))]) {
  const snippets = readFileSync(join(root, 'docs', page), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm);
  [...snippets].forEach(([, code], i) => writeFileSync(join(folder, `${page.replace('../', '')}-${i + 1}.ts`), code));
}
for (const top of ['apps', 'src', 'workflows']) {
  for (const file of readdirSync(join(root, top), { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    const examples = readFileSync(join(root, top, file), 'utf8').matchAll(/^ *\* ```ts\n([^]*?)^ *\* ```/gm);
    [...examples].forEach(([, code], i) =>
      writeFileSync(join(folder, `${top}-${file.replaceAll('/', '-')}-${i + 1}.ts`), code.replace(/^ *\* ?/gm, '')),
    );
  }
}
writeFileSync(
  join(folder, 'tsconfig.json'),
  JSON.stringify({ extends: '../../tsconfig.json', include: ['.', '../../examples'] }),
);
const { status } = spawnSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', folder], {
  stdio: 'inherit',
});
process.exitCode = status;

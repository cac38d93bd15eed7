import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UsageError } from '../../../src/base/errors.js';
import { writeAtomically } from '../../../src/base/files.js';
import { mix32 } from '../../../src/base/hash.js';
import { packageRoot } from '../../../src/base/installation.js';
import { listNames } from '../../../src/base/text.js';
import { print } from '../output/print.js';

const DATA = 'synthetic-sales.csv';
const WEEKS = 156;
const STORES = { North: 900, South: 1400, East: 600, West: 2100 };
const COMPILER_OPTIONS = { target: 'es2023', module: 'preserve', strict: true, noEmit: true, skipLibCheck: true };

/** Sales that follow the season and rise with a promotion. */
function syntheticSales(): string {
  let draws = 0;
  const random = (): number => (mix32(++draws) >>> 0) / 2 ** 32;
  const weeks = Array.from({ length: WEEKS }, (_, week) =>
    Object.entries(STORES).map(([store, usual]) => {
      const date = new Date(Date.UTC(2023, 0, 2 + 7 * week)).toISOString().slice(0, 10);
      const promotion = random() < 0.2;
      const season = 1 + 0.2 * Math.sin((2 * Math.PI * week) / 52);
      return `${date},${store},${promotion},${Math.round(usual * season * (promotion ? 1.25 : 1) * (0.95 + 0.1 * random()))}\n`;
    }),
  );
  return `date,store,promotion,sales\n${weeks.flat().join('')}`;
}

/** `braise init` without data: a small project that works as it is. */
export async function writeStarter(force = false): Promise<void> {
  const example = (name: string): string => readFileSync(join(packageRoot, 'examples/starter', name), 'utf8');
  const files = new Map([
    ['recipe.ts', example('recipe.ts')],
    ['recipe.test.mjs', example('recipe.test.mjs')],
    [DATA, syntheticSales()],
  ]);
  const taken = [...files.keys()].filter((name) => existsSync(name));
  if (taken.length > 0 && !force)
    throw new UsageError(`This folder has ${listNames(taken)} already. Use another folder, or replace with --force.`);
  // A project's own settings are never ours to replace.
  if (!existsSync('tsconfig.json'))
    files.set('tsconfig.json', `${JSON.stringify({ compilerOptions: COMPILER_OPTIONS }, null, 2)}\n`);
  for (const [name, content] of files) await writeAtomically(resolve(name), content);
  print(`Wrote ${[...files.keys()].join(', ')}. Now train, score and test:

  npx braise train recipe.ts --data ${DATA}
  npx braise score sales --data ${DATA} --out forecast.csv
  node --test recipe.test.mjs`);
}

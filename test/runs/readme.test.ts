import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/project.js';
import { newProject } from '../support/projects.js';

test("the README's recipe and commands work as printed", async () => {
  const readme = readFileSync(join(root, 'README.md'), 'utf8');
  const block = (language) => readme.split(`\`\`\`${language}\n`)[1].split('```')[0].trim();
  const project = newProject();
  project.write('recipe.ts', block('ts'));
  symlinkSync(join(root, 'examples'), project.path('examples'));
  for (const command of block('sh').split('\n')) await project.ok(...command.split(' ').slice(2));
  expect(project.lines('out/scored.csv')).toHaveLength(716);
});

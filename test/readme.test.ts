import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/project.js';
import { newProject } from './support/projects.js';

test("the README's recipe and its commands work as printed", async () => {
  const readme = readFileSync(join(root, 'README.md'), 'utf8');
  const block = (language) =>
    readme.split('## With a recipe')[1].split(`\`\`\`${language}\n`)[1].split('```')[0].trim();
  const [init, ...commands] = block('sh')
    .split('\n')
    .map((line) => line.split(' ').slice(2));
  const project = newProject();
  expect((await project.run(...init)).code).toBe(0);
  project.write('recipe.ts', block('ts'));
  expect((await project.run(...init)).stderr).toMatch(/has "recipe.ts".* already/);
  expect(project.read('recipe.ts')).toBe(block('ts'));
  for (const command of commands) await project.ok(...command);
  expect(project.lines('forecast.csv')).toHaveLength(project.lines('synthetic-sales.csv').length);
});

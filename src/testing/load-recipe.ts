import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleRecipe } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import type { Recipe } from '../recipe/recipe.js';

/**
 * Loads a recipe's file as a worker would, for a test runner that cannot import TypeScript. A relative path starts at
 * the working directory.
 *
 * @throws BraiseError if the file is missing, does not compile, or has no recipe as its default export.
 *
 * @example
 * ```ts
 * import assert from 'node:assert/strict';
 * import { test } from 'node:test';
 * import { loadRecipe } from 'braise/testing';
 *
 * test('the recipe loads', async () => {
 *   const recipe = await loadRecipe(new URL('recipe.ts', import.meta.url));
 *   assert.equal(recipe.name, 'sales');
 * });
 * ```
 */
export async function loadRecipe(file: string | URL): Promise<Recipe> {
  const path = file instanceof URL ? fileURLToPath(file) : resolve(file);
  const scratch = await mkdtemp(join(tmpdir(), 'braise-recipe-'));
  // The recipe may import a package at any time, through the links in there.
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
  return loadBundle(await bundleRecipe(path), dirname(path), scratch);
}

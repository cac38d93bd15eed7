import { mkdir, readdir, realpath, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { unlessMissing } from '../src/base/errors.js';
import type { PinnedCode } from '../src/contracts/values.js';
import { Database } from '../src/data/database.js';
import { withPipeline } from '../src/kinds/no-code-recipe.js';
import { bundleRecipe, type Bundle } from '../src/recipe/bundle.js';
import { loadBundle } from '../src/recipe/load-bundle.js';
import type { Recipe } from '../src/recipe/recipe.js';
import type { Store } from '../src/store/store.js';

/** What a child process keeps from one job to the next. */
export class Workspace {
  readonly database: Database;
  private readonly recipes = new Map<string, Recipe>();

  constructor(readonly scratch: string) {
    this.database = new Database(join(scratch, 'data'));
  }

  async pin(store: Store, file: string): Promise<PinnedCode> {
    const real = (await unlessMissing(realpath(file))) ?? file;
    return { code: await store.putValue(await bundleRecipe(real), 'the recipe'), folder: dirname(real) };
  }

  async recipe(store: Store, { code, folder }: PinnedCode): Promise<Recipe> {
    const key = `${code} ${folder}`;
    const recipe =
      this.recipes.get(key) ?? withPipeline(await loadBundle(await store.getValue<Bundle>(code), folder, this.scratch));
    this.recipes.set(key, recipe);
    return recipe;
  }

  /** Frees the tables and files of the last job. */
  async clear(): Promise<void> {
    await this.database.dropTables();
    const { folder } = this.database;
    await mkdir(folder, { recursive: true });
    for (const name of await readdir(folder))
      if (name !== 'spill') await rm(join(folder, name), { recursive: true, force: true });
  }
}

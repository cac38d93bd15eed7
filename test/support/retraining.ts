import { afterAll } from 'vitest';
import { salesRecipe, serverlessProject, withSales } from './projects.js';

/** A project for the file, in which each model has data of its own, and may have a recipe of its own. */
export function useModels() {
  const project = withSales(serverlessProject(afterAll));

  function request(name, csv, overrides = {}, more = {}) {
    project.write(`${name}.csv`, csv);
    const recipe = project.exists(`${name}.ts`) ? `${name}.ts` : 'recipe.ts';
    return { recipe, name, data: `${name}.csv`, overrides, ...more };
  }

  /** The same as arguments of the command line. */
  function command(task, name, csv, overrides = {}) {
    const { recipe, data } = request(name, csv);
    const settings = Object.entries(overrides).flatMap((pair) => ['--set', pair.join('=')]);
    return [task, recipe, '--name', name, '--data', data, ...settings];
  }

  return {
    project,
    request,
    command,
    train: (...args) => project.braise.ok('train', request(...args)),
    retrain: (...args) => project.braise.ok('retrain', request(...args)),
    recipe: (name, parts) => project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${parts}`)),
  };
}

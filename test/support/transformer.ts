import { salesRecipe } from './projects.js';

let recipes = 0;
/** Runs a recipe whose transformer is `body`, in which `tries` counts from 1. */
export function runTransformer(project, body, limits = '{}') {
  const name = `case${++recipes}`;
  const transformer = `transformer: { async transform(c, d) { note('${name}'); const tries = times('${name}'); ${body}; return d; } }`;
  project.write(`${name}.ts`, salesRecipe(`${transformer}, stages: { transform: ${limits} }`));
  return project.run('train', `${name}.ts`, '--data', 'sales.csv', '--json');
}

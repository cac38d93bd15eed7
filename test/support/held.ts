// Runs that wait in a stage, so that a test can interrupt them there.
import { rmSync } from 'node:fs';
import { until } from './project.js';
import { newProject, withSales } from './projects.js';

/** Notes each stage that it runs, may fail only once, and waits in `train` while the file `hold` is there. */
export const HELD = `stages: { train: { attempts: 1 } },
  transformer: { transform: (c, d) => (note('transforms', 1), d) },
  pipeline: { async apply(c) { note('trains', 1); await waitWhile('hold'); return trees(c); } }`;

export function heldProject(parts = HELD) {
  const project = withSales(newProject(), parts);
  project.write('hold', '');
  return project;
}
export const release = (project) => rmSync(project.path('hold'));
export const startedId = async (command) => (await command.says(/Started (\S+)/))[1];

export async function startUntil(project, file, times, ...args) {
  const command = project.start(...args, '--json');
  await until(() => project.lines(file).length >= times, `${times} in ${file}`);
  return command;
}

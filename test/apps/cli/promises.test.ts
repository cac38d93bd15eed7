import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../../apps/cli/program.js';
import { root } from '../../support/project.js';

const everyCommand = (command) => [command, ...command.commands.flatMap(everyCommand)];
const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name());

test('the command line is as api/command-line.txt has it', async () => {
  const describeOption = ({ flags, mandatory, defaultValue, argChoices }) =>
    [
      `  ${flags}`,
      mandatory && 'required',
      argChoices?.join('|'),
      defaultValue !== undefined && `default ${defaultValue}`,
    ]
      .filter(Boolean)
      .join('; ');
  const lines = everyCommand(createProgram()).map((command) =>
    [`${pathOf(command)} ${command.usage()}`, ...command.options.map(describeOption).sort()].join('\n'),
  );
  await expect(`${lines.sort().join('\n')}\n`).toMatchFileSnapshot('../../../api/command-line.txt');
});

test('every command in the manual and in the help is one that the command line takes', () => {
  const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith('.md'),
  );
  const blocks = pages.flatMap((page) => readFileSync(join(root, page), 'utf8').match(/^```sh\n[^]*?^```/gm) ?? []);
  for (const command of everyCommand(createProgram()))
    command.configureOutput({ writeOut: (text) => blocks.push(text) }).outputHelp();
  const lines = blocks.flatMap(
    (block) =>
      block
        .replaceAll('\\\n', '')
        .replace(/"\$\(.*\)"/g, 'ID')
        .match(/(?<=^ *(?:npx )?)braise (?!.*--help)[^#&|\n]*/gm) ?? [],
  );
  expect(lines.length).toBeGreaterThan(40);
  for (const line of lines) {
    const program = createProgram();
    let ran = false;
    for (const command of everyCommand(program)) if (command.commands.length === 0) command.action(() => (ran = true));
    const words = [...line.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map(
      ([, double, single, plain]) => double ?? single ?? plain,
    );
    expect(() => program.parse(words.slice(1), { from: 'user' }), line).not.toThrow();
    expect(ran, line).toBe(true);
  }
});

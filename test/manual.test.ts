import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../apps/cli/program.js';
import { root } from './support/project.js';

const read = (file) => readFileSync(join(root, file), 'utf8');
const guides = readdirSync(join(root, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading that the installed package has, and the README to every page', () => {
  const packed = [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE'];
  const broken = ['README.md', ...guides].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const file = path ? relative(root, join(root, dirname(page), path)) : page;
      const isThere = existsSync(join(root, file)) && packed.some((top) => `${file}/`.startsWith(`${top}/`));
      return isThere && (!anchor || anchorsOf(file).includes(anchor)) ? [] : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  expect(guides.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('the help has every command under a heading of what a person wants to do', () => {
  const help = createProgram().helpInformation();
  expect(help).toMatch(/Make a model:\n +train /);
  expect(help).not.toContain('Commands:');
});

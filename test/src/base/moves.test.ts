import { cpSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Home } from '../../../src/base/home.js';
import { newProject } from '../../support/projects.js';

function places() {
  const project = newProject();
  const path = (name) => project.path(name);
  new Home(path('shop/.braise')).create();
  return { path, movesIn: (folder) => new Home(path(`${folder}/.braise`)).moves };
}

test('paths into the project follow each of its moves, and no others do', () => {
  const { path, movesIn } = places();
  renameSync(path('shop'), path('store'));
  movesIn('store').notice();
  renameSync(path('store'), path('market'));
  const stored = { data: [path('shop/in.csv'), path('store'), path('shop2/in.csv'), 's3://shop/in.csv'], rows: 3 };
  expect(movesIn('market').follow(stored)).toEqual({
    data: [path('market/in.csv'), path('market'), path('shop2/in.csv'), 's3://shop/in.csv'],
    rows: 3,
  });
  expect(movesIn('market').freshCopy).toBeUndefined();
});

test("a copy may be given the original's file on purpose", () => {
  const { path, movesIn } = places();
  cpSync(path('shop'), path('copy'), { recursive: true });
  const moves = movesIn('copy');
  expect(moves.freshCopy.from).toBe(path('shop'));
  expect(moves.follow(path('shop/in.csv'), '2020-01-01')).toBe(path('copy/in.csv'));
  expect(moves.follow(path('shop/in.csv'), '2999-01-01')).toBe(path('shop/in.csv'));
});

test('a home that leaves its project behind, or is reached through a link, has not moved it', () => {
  const { path, movesIn } = places();
  symlinkSync(path('shop'), path('link'));
  expect(movesIn('link').notice()).toEqual([]);
  mkdirSync(path('disk'));
  renameSync(path('shop/.braise'), path('disk/.braise'));
  expect(movesIn('disk').follow(path('shop/in.csv'))).toBe(path('shop/in.csv'));
});

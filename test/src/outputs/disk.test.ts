// What an output on disk keeps when its rows are replaced.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import ExcelJS from 'exceljs';
import { expect, test } from 'vitest';
import { nativeFiles } from '../../../src/base/native-files.js';
import { connect } from '../../../src/connectors/connect.js';
import { useReading } from '../../support/reading.js';

const { session, file, read } = useReading();
const save = (out: string, n: number) => session.sql(`select ${n} as n`).write(out);
const accessOf = (path: string) => {
  const { mode, uid, gid } = fs.statSync(path);
  return { mode: mode & 0o7777, uid, gid };
};

test.each(['600', '640', '444'])('a file keeps its mode %s, its owner and its attributes', async (mode) => {
  const out = file(`private-${mode}.csv`, 'old');
  if (process.getuid() === 0) fs.chownSync(out, 1234, 5678);
  const attribute = async (value?: Buffer) => {
    const handle = await fs.promises.open(out);
    const call = value ? nativeFiles().setAttr(handle.fd, 'user.a', value) : nativeFiles().getAttr(handle.fd, 'user.a');
    return call.catch((error) => error.code).finally(() => handle.close());
  };
  await attribute(Buffer.from('kept'));
  fs.chmodSync(out, parseInt(mode, 8));
  const before = [accessOf(out), await attribute()];
  await save(out, 1);
  expect([accessOf(out), await attribute()]).toEqual(before);
  expect((await read(out)).first).toEqual([1]);
});

test("a folder stays the same folder, and new parts get the old ones' mode", async () => {
  const out = `${file('parts')}/`;
  await save(out, 1);
  fs.writeFileSync(join(out, 'README'), 'mine');
  fs.chmodSync(join(out, fs.readdirSync(out).sort()[1]), 0o600);
  fs.chmodSync(out, 0o2750);
  const before = [fs.statSync(out).ino, accessOf(out)];
  await save(out, 2);
  const [note, part, ...more] = fs.readdirSync(out).sort();
  expect([fs.statSync(out).ino, accessOf(out)]).toEqual(before);
  expect([note, accessOf(join(out, part)).mode, more]).toEqual(['README', 0o600, []]);
  expect((await read(out)).first).toEqual([2]);
});

test.each(['csv', 'parts/'])('a chain of links to %s is followed, even before its target is there', async (ending) => {
  const [target, middle, link] = ['far/target', 'near/middle', 'link'].map((name) => file(`${name}.${ending}`));
  const bare = (path: string) => path.replace(/\/$/, '');
  fs.symlinkSync(`../far/target.${bare(ending)}`, bare(middle));
  fs.symlinkSync(bare(middle), bare(link));
  for (const n of [1, 2]) {
    await save(link, n);
    expect((await read(target)).first).toEqual([n]);
  }
  expect(fs.lstatSync(bare(link)).isSymbolicLink()).toBe(true);
});

test('another hard link keeps the old rows, with a warning', async () => {
  const out = file('linked.csv', 'n\n1\n');
  fs.linkSync(out, file('backup.csv'));
  const warnings = [];
  await connect(out).write(session.database, 'select 2 as n', { warn: (text) => warnings.push(text) });
  expect([warnings, (await read(file('backup.csv'))).first]).toEqual([[expect.stringContaining('hard links')], [1]]);
});

test('a pipe is not replaced by a file, and a loop of links is refused', async () => {
  execFileSync('mkfifo', [file('pipe.csv')]);
  await expect(save(file('pipe.csv'), 1)).rejects.toThrow('is not a file');
  fs.symlinkSync('loop.csv', file('loop.csv'));
  await expect(save(file('loop.csv'), 1)).rejects.toThrow('Cannot write into');
});

async function workbookWith(edit: (sheet: ExcelJS.Worksheet) => unknown) {
  const path = file('book.xlsx');
  fs.rmSync(path, { force: true });
  await session.sql(`select 1.5 as n, DATE '2024-01-31' as day, TIME '01:02:03' as clock, '=f' as t`).write(path);
  const workbook = await new ExcelJS.Workbook().xlsx.readFile(path);
  if (edit(workbook.worksheets[0]) !== undefined) await workbook.xlsx.writeFile(path);
  return path;
}

test.each([
  ['its formulas', (sheet) => (sheet.getCell('E2').value = { formula: 'A2*2', result: 3 })],
  ['its comments', (sheet) => (sheet.getCell('A2').note = 'Checked')],
  ['all but one of the sheets "Sheet1", "Pivot"', (sheet) => sheet.workbook.addWorksheet('Pivot').addRow([1])],
])('a workbook is not replaced if that would lose %s', async (part, edit) => {
  const path = await workbookWith(edit);
  const before = fs.readFileSync(path);
  await expect(save(path, 2)).rejects.toThrow(`would lose ${part}.`);
  expect(fs.readFileSync(path)).toEqual(before);
});

test.each([
  [[], () => undefined],
  [['its styles'], (sheet) => (sheet.getCell('A1').style = { font: { bold: true } })],
  [['its styles'], (sheet) => (sheet.getCell('A2').style = { numFmt: '#,##0.00 "€"' })],
  [['its merged cells'], (sheet) => sheet.mergeCells('E1:F1') ?? true],
])('the looks of a workbook are %j', async (looks, edit) => {
  expect((await connect(await workbookWith(edit)).read(session.database, {})).held.asides).toEqual(looks);
});

test("a workbook keeps its sheet's name", async () => {
  const path = await workbookWith((sheet) => (sheet.name = 'R&D'));
  await save(path, 2);
  expect((await read(path, { sheet: 'R&D' })).first).toEqual([2]);
});

test('nothing is written into a Delta Lake table', async () => {
  file('delta/_delta_log/0.json', '{}');
  for (const out of ['delta/', 'delta/day=1/part.parquet'])
    await expect(save(file(out), 1)).rejects.toThrow('is a Delta Lake table');
});

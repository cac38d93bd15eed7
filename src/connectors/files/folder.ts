// A folder of parts as an output, on a disk or on S3.
import { basename, dirname } from 'node:path/posix';
import pMap from 'p-map';
import { groupBy } from '../../base/groups.js';
import { hashJson } from '../../base/hash.js';
import { ABSENT, type Confirm, type Place, type PlaceState, type Sources } from '../place.js';
import { isPartName, nameParts } from './part-names.js';

const CHECKS_AT_ONCE = 8;

/** While parts are swapped one by one, this file lists those that count. Readers of tables pass over such names. */
export const PART_LIST = '_braise-parts';

/** A part that is whole and beside its place, but that no reader sees yet. */
export interface PartDraft {
  name: string;
  publish(): Promise<void>;
  discard(): Promise<void>;
}

/** A folder whose lock is held. */
export interface LockedFolder {
  /** Whether a part is still what was published under this name. */
  isIntact(name: string): Promise<boolean>;
  /** Afterwards the file is no longer needed. */
  draft(name: string, file: string): Promise<PartDraft>;
  writeList(text: string): Promise<void>;
  remove(name: string): Promise<void>;
  /** Lets every reader go from the old parts to `names` in one step, and says whether the place allows that. */
  swapAtOnce?(names: string[], drafts: PartDraft[]): Promise<boolean>;
}

export interface Folder {
  /** Its real path or address, with a closing slash. */
  address: string;
  /** The names of the files right in it. */
  list(): Promise<string[]>;
  /** The text of its `PART_LIST`, if it has one. */
  readList(): Promise<string | undefined>;
  whileLocked<T>(work: (locked: LockedFolder) => Promise<T>): Promise<T>;
}

/** The parts of an output, in row order. */
export interface Parts {
  /** For each, a hash of what it holds. */
  contents: string[];
  /** Makes a sealed file for each of these parts, and hands it to `take`. */
  write(due: { index: number; name: string }[], take: (name: string, file: string) => Promise<void>): Promise<void>;
}

interface Listing {
  /** Those that make up the folder's table. */
  parts: string[];
  /** What its `PART_LIST` names, if it has one. */
  listed?: Set<string>;
  /** With those that a swap has yet to count, or to remove. */
  all: string[];
}

const listText = (names: string[]): string => `${names.join('\n')}\n`;
const changedMeanwhile = ({ address }: Folder): Error => new Error(`${address} changed while it was being read.`);

async function partsIn(folder: Folder): Promise<Listing> {
  const names = await folder.list();
  const all = names.filter(isPartName).sort();
  if (!names.includes(PART_LIST)) return { parts: all, all };
  const text = await folder.readList();
  if (text === undefined) throw changedMeanwhile(folder);
  const listed = new Set(text.split('\n').filter(isPartName));
  return { parts: all.filter((name) => listed.has(name)), listed, all };
}

/** A part's name says what it holds. */
function stateOf(parts: string[]): PlaceState {
  const version = parts.length > 0 ? hashJson(parts) : ABSENT;
  return { version, writeId: version };
}

export function folderPlace(folder: Folder): Place {
  const { address } = folder;
  return {
    identity: address,
    shown: address,
    names: [address],
    state: async () => stateOf((await partsIn(folder)).parts),
  };
}

/** Of the names below some folder, those that count. `folderOf` gives the folder that a name lies in. */
export async function withoutStrays(names: string[], folderOf: (name: string) => Folder): Promise<string[]> {
  const isPart = (name: string): boolean => isPartName(basename(name));
  const strays = new Set<string>();
  const findStrays = async (found: string[]): Promise<void> => {
    const folder = folderOf(found[0]);
    const { parts, listed, all } = await partsIn(folder);
    const counted = new Set(parts);
    const there = new Set(all);
    const isOutdated = found.some((name) => !there.has(basename(name))) || (listed && listed.size > parts.length);
    if (isOutdated) throw changedMeanwhile(folder);
    for (const name of found) if (!counted.has(basename(name))) strays.add(name);
  };
  await pMap(groupBy(names.filter(isPart), dirname).values(), findStrays, { concurrency: CHECKS_AT_ONCE });
  return names.filter((name) => !strays.has(name));
}

/** `files` are real paths or addresses. A part is replaced by a write to its folder, too. */
export async function sourcesOf(
  files: string[],
  places: { file(address: string): Place; folder(address: string): Folder },
): Promise<Sources> {
  const folderOf = (file: string): string | undefined => (isPartName(basename(file)) ? `${dirname(file)}/` : undefined);
  const names = files.map((file) => [file, folderOf(file)].filter((name) => name !== undefined));
  const first = files.length > 0 ? folderOf(files[0]) : undefined;
  if (first && files.every((file) => folderOf(file) === first)) {
    const folder = places.folder(first);
    if ((await partsIn(folder)).parts.length === files.length)
      return { kind: 'files', names, whole: folderPlace(folder) };
  }
  return { kind: 'files', names, whole: files.length === 1 ? places.file(files[0]) : undefined };
}

async function removeUnlisted(locked: LockedFolder, parts: string[], listed: Set<string>): Promise<void> {
  for (const name of parts) if (!listed.has(name)) await locked.remove(name);
  await locked.remove(PART_LIST);
}

/** Ends a swap that was interrupted, or undoes it: only the listed parts stay. Gives them. */
async function settle(folder: Folder, locked: LockedFolder): Promise<string[]> {
  const { parts, listed, all } = await partsIn(folder);
  if (listed) await removeUnlisted(locked, all, listed);
  return parts;
}

async function swapOneByOne(
  folder: Folder,
  locked: LockedFolder,
  change: { old: string[]; names: string[]; drafts: PartDraft[] },
): Promise<void> {
  try {
    await locked.writeList(listText(change.old));
    for (const draft of change.drafts) await draft.publish();
    await locked.writeList(listText(change.names));
  } catch (error) {
    // If this fails too, the list still says which parts count, and the next write settles the rest.
    await settle(folder, locked).catch(() => undefined);
    throw error;
  }
  await removeUnlisted(locked, change.old, new Set(change.names));
}

/** Makes the folder hold just these parts. Those that are there already, and intact, are left alone. */
export function replaceParts(folder: Folder, parts: Parts, confirm?: Confirm): Promise<void> {
  return folder.whileLocked(async (locked) => {
    const old = await settle(folder, locked);
    const names = nameParts(parts.contents, old);
    const there = new Set(old);
    const isRight = await pMap(names, (name) => there.has(name) && locked.isIntact(name), {
      concurrency: CHECKS_AT_ONCE,
    });
    const due = names.map((name, index) => ({ name, index })).filter(({ index }) => !isRight[index]);
    const drafts: PartDraft[] = [];
    try {
      await parts.write(due, async (name, file) => void drafts.push(await locked.draft(name, file)));
      // Another program may have put parts there meanwhile.
      const present = (await partsIn(folder)).parts;
      await confirm?.({ state: stateOf(present), writeId: stateOf(names).writeId });
      if (drafts.length === 0 && present.length === names.length) return;
      if (!(await locked.swapAtOnce?.(names, drafts)))
        await swapOneByOne(folder, locked, { old: present, names, drafts });
    } catch (error) {
      await Promise.allSettled(drafts.map((draft) => draft.discard()));
      throw error;
    }
  });
}

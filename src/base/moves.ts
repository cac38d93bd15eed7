// Where a home has been. The project is the folder that holds it, and stored paths into that folder follow a move or a copy.
import { existsSync, readFileSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { randomToken } from './hash.js';

export interface Move {
  from: string;
  to: string;
  /** When it was noticed. */
  at: string;
  /** For a copy whose schedules and open runs have not been stopped yet. */
  isFreshCopy?: boolean;
}

interface Place {
  root: string;
  /** Of the project's folder. A rename keeps it. */
  inode: string;
  moves: Move[];
}

const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(folder + sep);

function follow(text: string, { from, to }: Move): string {
  const isThere = isWithin(to, from) && isWithin(text, to);
  return isWithin(text, from) && !isThere ? to + text.slice(from.length) : text;
}

function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapTexts(item, change)]));
}

export class Moves {
  private readonly file: string;
  private place?: Place;

  constructor(private readonly root: string) {
    this.file = join(root, 'place.json');
  }

  private read(): Place | undefined {
    try {
      return JSON.parse(readFileSync(this.file, 'utf8')) as Place;
    } catch {
      return undefined;
    }
  }

  private write(place: Place): Place {
    const draft = `${this.file}.${randomToken()}`;
    try {
      writeFileSync(draft, JSON.stringify({ formatVersion: 1, ...place }), { flush: true });
      renameSync(draft, this.file);
    } catch {
      // A home that cannot be written to still has its paths followed.
      rmSync(draft, { force: true });
    }
    return (this.place = place);
  }

  /** Notes where the home is, if it exists, and gives its moves. */
  notice(): Move[] {
    if (this.place || !existsSync(this.root)) return this.place?.moves ?? [];
    const root = realpathSync(this.root);
    const last = this.read();
    if (last?.root === root) return (this.place = last).moves;
    const here = { root, inode: String(statSync(dirname(root), { bigint: true }).ino), moves: last?.moves ?? [] };
    if (!last) return this.write(here).moves;

    const from = dirname(last.root);
    const isFreshCopy = existsSync(last.root) && realpathSync(last.root) !== root;
    const hasLeftProject = !isFreshCopy && existsSync(from) && last.inode !== here.inode;
    if (hasLeftProject) return this.write(here).moves;
    // The copy must not ask for the original's ports.
    if (isFreshCopy) rmSync(join(root, 'server', 'server.json'), { force: true });
    const move = { from, to: dirname(root), at: new Date().toISOString(), isFreshCopy };
    return this.write({ ...here, moves: [...here.moves, move] }).moves;
  }

  /** The same JSON value, with its paths as they are now. `since` is when it was stored, if that is known. */
  follow<T>(value: T, since?: string): T {
    const later = this.notice().filter(({ at }) => !(Date.parse(since ?? '') > Date.parse(at)));
    return later.length === 0 ? value : (mapTexts(value, (text) => later.reduce(follow, text)) as T);
  }

  get freshCopy(): Move | undefined {
    return this.notice().findLast(({ isFreshCopy }) => isFreshCopy);
  }

  settleCopy(): void {
    const moves = this.notice().map(({ isFreshCopy: _, ...move }) => move);
    if (this.place) this.write({ ...this.place, moves });
  }
}

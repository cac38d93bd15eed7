import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../base/files.js';
import type { Home } from '../base/home.js';
import { builtFile } from '../base/installation.js';
import { NAME_PATTERN } from '../base/names.js';

/** Whose recipe is meant. */
export interface RecipeUser {
  recipe: string;
  /** The model's. The default is the recipe's. */
  name?: string;
  schedule?: string;
}

interface Note {
  recipe?: string;
  file?: string;
  at?: string;
  /** An earlier release made the schedule and noted no file for it. `file` is the one that it ran at the upgrade. */
  isAdopted?: boolean;
}

/**
 * The recipes that were run from a home, which `braise dev` serves, and the file that each model and schedule has for its
 * own. Paths mean nothing elsewhere, so they are not in the store.
 */
export class KnownRecipes {
  private readonly folder: string;

  constructor(private readonly home: Home) {
    this.folder = home.folder('recipes');
  }

  private path(name: string, kind: '' | 'by-model' | 'by-schedule' = ''): string {
    return join(this.folder, kind, `${name}.json`);
  }

  private read(path: string): Note | undefined {
    try {
      const note = JSON.parse(readFileSync(path, 'utf8')) as Note;
      // The built-in recipe lies wherever Braise is installed now.
      if (note.file?.endsWith('/dist/no-code.js')) return { ...note, file: builtFile('no-code.js') };
      return this.home.moves.follow(note, note.at);
    } catch {
      return undefined;
    }
  }

  private write(path: string, note: Note): Promise<void> {
    return writeAtomically(path, JSON.stringify({ formatVersion: 1, ...note, at: new Date().toISOString() }));
  }

  names(): string[] {
    return readdirSync(this.folder).flatMap((name) => /^(\w.*)\.json$/.exec(name)?.[1] ?? []);
  }

  scheduleNote(schedule: string | undefined, recipe: string): Note | undefined {
    const note = schedule && NAME_PATTERN.test(schedule) ? this.read(this.path(schedule, 'by-schedule')) : undefined;
    return note?.recipe === recipe ? note : undefined;
  }

  /** `given` is the file that a worker was started with. A schedule's own file holds even when it is gone. */
  fileOf({ recipe, name = recipe, schedule }: RecipeUser, given?: string): string | undefined {
    const { file: owned, isAdopted } = this.scheduleNote(schedule, recipe) ?? {};
    if (owned && !(given && (isAdopted || !existsSync(owned)))) return owned;
    const models = NAME_PATTERN.test(name) ? this.read(this.path(name, 'by-model')) : undefined;
    const trained = models?.recipe === recipe && models.file && existsSync(models.file) ? models.file : undefined;
    return given ?? trained ?? this.read(this.path(recipe))?.file;
  }

  /** When a command last asked for the recipe. */
  askedAt(recipe: string): number {
    return statSync(this.path(recipe)).mtimeMs;
  }

  touch(recipe: string): Promise<void> {
    return utimes(this.path(recipe), new Date(), new Date());
  }

  /** Without a file, the recipe can still score with the code that its models keep. */
  async remember({ recipe, name = recipe }: RecipeUser, file?: string): Promise<void> {
    const usual = this.read(this.path(recipe))?.file;
    const modelNote = this.path(name, 'by-model');
    if (file && this.read(modelNote)?.file !== file) await this.write(modelNote, { recipe, file });
    // A copy that is tried under another model's name is that model's alone.
    const keepsUsual = !file || (name !== recipe && usual !== undefined && existsSync(usual));
    await this.write(this.path(recipe), { file: keepsUsual ? usual : file });
  }

  rememberSchedule(id: string, note: Omit<Note, 'at'>): Promise<void> {
    return this.write(this.path(id, 'by-schedule'), note);
  }
}

import type { Home } from '../base/home.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import { openStore } from '../store/open-store.js';
import { Follower } from './follower.js';
import { ProgramModel } from './program-model.js';

/** The version that a program has loaded, which with `follow` may change between calls. */
export interface HeldModel {
  readonly current: ProgramModel;
  close(): Promise<void>;
}

export async function holdModel(
  home: Home,
  name: string,
  options: { version?: string | number; follow?: boolean },
): Promise<HeldModel> {
  const store = openStore(home);
  const first = await new Registry(store).resolve(name, options.version);
  if (!options.follow) {
    const current = await ProgramModel.open(home, store, first);
    return { current, close: () => current.close() };
  }

  // A version that could not score must not take the place of one that can.
  const open = async (version: ModelVersion): Promise<ProgramModel> => {
    const model = await ProgramModel.open(home, store, version);
    await model.prepare().catch(async (error: unknown) => {
      await model.close();
      throw error;
    });
    return model;
  };
  const tell = (message: string, isFailure: boolean): void => {
    if (isFailure) process.emitWarning(message, 'BraiseWarning');
  };
  const follower = new Follower(store, { name, wanted: options.version, open, tell });
  follower.current = await open(first);
  await follower.start();
  return {
    get current() {
      if (!follower.current) throw new Error('A follower has lost the version that it was given.');
      return follower.current;
    },
    close: () => follower.close(),
  };
}

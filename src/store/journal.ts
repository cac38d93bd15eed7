import type { Journal } from '../connectors/connector.js';
import { stateSlot } from './saved-state.js';
import type { Store } from './store.js';

/** A journal under `folder`. It lies in the store, so the next attempt finds it on whichever machine it runs. */
export function journalIn(store: Store, folder: string, attempt: number): Journal {
  return {
    ...stateSlot(store, `${folder}/state`, attempt),
    findFile: (name) => store.backend.localFile(`${folder}/files/${name}`),
    keepFile: (name, path) => store.backend.upload(`${folder}/files/${name}`, path),
  };
}

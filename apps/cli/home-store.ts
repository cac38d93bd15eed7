import { openStore } from '../../src/store/open-store.js';
import type { Store } from '../../src/store/store.js';
import { findHome } from '../../workers/find-home.js';
import { warn } from './output/print.js';

/** For a command that needs no server. It warns of the damaged documents that it goes without. */
export function homeStore(): Store {
  const store = openStore(findHome());
  store.onDamage = warn;
  return store;
}

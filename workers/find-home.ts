import { Home } from '../src/base/home.js';

/** The given home or else BRAISE_HOME's, with the store that BRAISE_STORE names or else its own. */
export function findHome(root = process.env.BRAISE_HOME || '.braise'): Home {
  const home = new Home(root, process.env.BRAISE_STORE);
  home.moves.notice();
  return home;
}

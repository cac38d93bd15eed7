// The ratings of the test rows. A model that was not refitted has not learned them, and must still not recommend those items.
import { groupBy } from '../../base/groups.js';
import type { TextColumn } from '../../data/columns.js';
import { mapText, positionsOf } from '../whole-columns.js';

/** The items of `users[i]` are `items[offsets[i]]` up to `items[offsets[i + 1]]`, as positions among the model's items. */
export interface HeldOut {
  users: string[];
  offsets: Int32Array;
  items: Int32Array;
}

/** Leaves out items that are not `known`, since the model never recommends those. */
export function heldOutOf(users: TextColumn, items: TextColumn, known: string[]): HeldOut {
  const positions = positionsOf(known);
  const itemOfRow = mapText(items, (id) => positions.get(id) ?? -1, -1);
  const rows = Int32Array.from(itemOfRow.keys()).filter((row) => users.codes[row] >= 0 && itemOfRow[row] >= 0);
  const rowsByUser = groupBy(rows, (row) => users.labels[users.codes[row]]);
  const groups = [...rowsByUser.values()];
  const offsets = new Int32Array(groups.length + 1);
  groups.forEach(({ length }, user) => (offsets[user + 1] = offsets[user] + length));
  return { users: [...rowsByUser.keys()], offsets, items: Int32Array.from(groups.flat(), (row) => itemOfRow[row]) };
}

/** Gives a user's held-out items, as positions among the model's items. */
export function heldOutLookup({ users, offsets, items }: HeldOut): (user: string) => Iterable<number> {
  const positions = positionsOf(users);
  return (user) => {
    const at = positions.get(user);
    return at === undefined ? [] : items.subarray(offsets[at], offsets[at + 1]);
  };
}

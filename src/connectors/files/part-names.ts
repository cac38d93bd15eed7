// The names of a folder's parts: `part-000001000000-9f86d081884c7d65.braise.parquet`. They sort in row order, and say what
// each part holds, so that no list beside them is needed to tell what is there and whose it is.

import { groupBy } from '../../base/groups.js';

const PART = /^part-(\d{12})-([\da-f]{16})\.braise\.parquet$/;
/** Leaves room for parts that later come between two others, or before the first. */
const STEP = 1_000_000;
const FIRST = 1000 * STEP;
const END = 1e12;

export const isPartName = (name: string): boolean => PART.test(name);

function parsePartName(name: string): { place: number; content: string } {
  const match = PART.exec(name);
  if (!match) throw new Error(`"${name}" is not the name of a part.`);
  return { place: Number(match[1]), content: match[2] };
}

/** What a part's name says that it holds. */
export const contentIn = (name: string): string => parsePartName(name).content;

const nameOf = (place: number, content: string): string =>
  `part-${String(place).padStart(12, '0')}-${content.slice(0, 16)}.braise.parquet`;

/** For each content, the place of a part that has it already, as far as those are in order. */
function keptPlaces(contents: string[], existing: string[]): (number | undefined)[] {
  const parts = existing.toSorted().map(parsePartName);
  const byContent = groupBy(parts, ({ content }) => content);
  let last = -1;
  return contents.map((content) => {
    const place = byContent.get(content.slice(0, 16))?.find((part) => part.place > last)?.place;
    last = place ?? last;
    return place;
  });
}

/** A name for each content, which is that of an `existing` part wherever the order allows. */
export function nameParts(contents: string[], existing: string[]): string[] {
  const places = keptPlaces(contents, existing);
  const names: string[] = [];
  for (let from = 0; from < places.length; from = names.length) {
    const kept = places[from];
    if (kept !== undefined) {
      names.push(nameOf(kept, contents[from]));
      continue;
    }
    let to = from;
    while (to < places.length && places[to] === undefined) to++;
    const count = to - from;
    const before = places[from - 1];
    const after = places[to];
    const step = Math.min(
      STEP,
      Math.floor(((after ?? END) - (before ?? (after === undefined ? FIRST : 0))) / (count + 1)),
    );
    if (step < 1) return nameParts(contents, []);
    const start = before ?? (after === undefined ? FIRST : after - step * (count + 1));
    for (let i = 0; i < count; i++) names.push(nameOf(start + step * (i + 1), contents[from + i]));
  }
  return names;
}

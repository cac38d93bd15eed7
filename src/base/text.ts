import { distance } from 'fastest-levenshtein';

export function shorten(text: string, limit: number): string {
  if (text.length <= limit) return text;
  return `${text.slice(0, limit)}… (${formatCount(text.length - limit)} more characters cut)`;
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatNumber(value: number): string {
  return String(Math.abs(value) >= 1e5 ? Math.round(value) : Number(value.toPrecision(5)));
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function listNames(names: readonly string[], most = 20): string {
  const shown = names.slice(0, most).map((name) => `"${name}"`);
  return shown.join(', ') + (names.length > most ? ` and ${formatCount(names.length - most)} more` : '');
}

/** How many typing slips lie between two words, whatever their case. Two letters that changed places are one. */
export function countSlips(a: string, b: string): number {
  const edits = distance(a.toLowerCase(), b.toLowerCase());
  const letters = (word: string): string => [...word.toLowerCase()].sort().join('');
  return edits === 2 && letters(a) === letters(b) ? 1 : edits;
}

/** A sentence, with a leading space, that offers the nearest of `known`; empty if none is near. */
export function didYouMean(name: string, known: readonly string[]): string {
  const gap = (other: string): number => countSlips(name, other);
  const nearest = known.toSorted((a, b) => gap(a) - gap(b)).at(0);
  return nearest !== undefined && gap(nearest) <= name.length / 3 ? ` Did you mean "${nearest}"?` : '';
}

/** Orders text the same way in every locale. */
export function compareText(a: string, b: string): number {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

export function formatPercent(fraction: number): string {
  return `${Number((fraction * 100).toPrecision(Math.abs(fraction) < 0.1 ? 2 : 3))}%`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${Math.floor(seconds % 60)} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function formatTime(iso: string): string {
  return `${iso.slice(0, 19).replace('T', ' ')}Z`;
}

/** In the largest unit that it is a whole number of. */
export function formatDuration(milliseconds: number): string {
  const units = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 });
  const [unit, size] = units.find(([, each]) => milliseconds % each === 0) ?? ['ms', 1];
  return `${milliseconds / size}${unit}`;
}

/** How long ago it was. */
export function formatAge(time: string): string {
  const minutes = Math.max(0, Math.floor((Date.now() - Date.parse(time)) / 60_000));
  if (minutes < 60) return plural(minutes, 'minute');
  return minutes < 48 * 60 ? plural(Math.floor(minutes / 60), 'hour') : plural(Math.floor(minutes / 1440), 'day');
}

/** A column's name as lower-case words: `orderDate` and `ORDER_DATE` are both "order date". */
export function wordsOf(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[\W_]+/g, ' ')
    .trim()
    .toLowerCase();
}

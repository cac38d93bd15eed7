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

/** A sentence, with a leading space, that offers the nearest of `known`; empty if none is near. */
export function didYouMean(name: string, known: readonly string[]): string {
  const gap = (other: string): number => distance(name.toLowerCase(), other.toLowerCase());
  const nearest = known.toSorted((a, b) => gap(a) - gap(b)).at(0);
  return nearest !== undefined && gap(nearest) <= name.length / 3 ? ` Did you mean "${nearest}"?` : '';
}

/** Orders text the same way in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

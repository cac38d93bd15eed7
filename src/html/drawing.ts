import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { Markup, markup } from './markup.js';

// Colours are the page's variables, so one drawing serves light and dark.
export const [MAIN, SECOND, GOOD, BAD, IDLE] = ['main', 'second', 'good', 'bad', 'idle'].map(
  (name) => `var(--${name})`,
);
export const MAX_BARS = 12;
const BAR_HEIGHT = 22;

export const clip = (text: string, length = 24): string =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text;
export const compact = (value: number): string =>
  value.toLocaleString('en', {
    notation: Math.abs(value) >= 1e4 ? 'compact' : 'standard',
    maximumSignificantDigits: 4,
  });

export function draw(title: string, options: Plot.PlotOptions): Markup {
  const { document } = parseHTML('<html><body></body></html>') as unknown as Plot.PlotOptions;
  const style = { fontSize: '12px', background: 'none' };
  const svg = Plot.plot({
    document,
    width: 440,
    height: 250,
    marginLeft: 52,
    marginBottom: 40,
    marginTop: 28,
    style,
    ariaLabel: title,
    ...options,
  });
  return new Markup((svg as { toString(): string }).toString());
}

export function legend(keys: [string, string][]): Markup {
  return markup`<p class="note">${keys.map(([name, colour]) => markup`<span class="key" style="--tone:${colour}">${name}</span> `)}</p>`;
}

/** A band for each name. Positions, not names, make the scale, since two may be spelled alike. */
export function bands(names: string[]): Plot.PlotOptions & { marginLeft: number } {
  return {
    height: names.length * BAR_HEIGHT + 48,
    marginTop: 8,
    marginLeft: 16 + 7 * Math.max(...names.map((name) => clip(name).length)),
    y: { type: 'band', label: null, tickSize: 0, domain: [...names.keys()], tickFormat: (i: number) => clip(names[i]) },
  };
}

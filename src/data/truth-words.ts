// A column of booleans that a file spelled in other words has them as its `format`, as in `Yes/No`.
import type { Field } from './field.js';

export type Spelled = Pick<Field, 'type' | 'format'>;

function wordsOf(field: Spelled | undefined): string[] {
  return field?.type === 'BOOLEAN' && field.format ? field.format.split('/') : [];
}

/** The user's word for `true` or `false`. Any other value is as it was. */
export function inOwnWords(value: string, field: Spelled | undefined): string {
  return wordsOf(field)[['true', 'false'].indexOf(value)] ?? value;
}

/** `true` or `false` for the user's word. Any other value is as it was. */
export function fromOwnWords(value: string, field: Spelled | undefined): string {
  const at = wordsOf(field).findIndex((word) => word.toLowerCase() === value.toLowerCase());
  return ['true', 'false'][at] ?? value;
}

/** A type's format, with the words of a boolean in the case that a sample has them. */
export function formatAsTyped(type: Spelled, sample: string[] = []): string | undefined {
  const asTyped = (word: string): string => sample.find((text) => text.toLowerCase() === word) ?? word;
  return wordsOf(type).map(asTyped).join('/') || type.format;
}

// Taking text apart with opset 20, which can split, join and match, but not replace.
import type { Graph } from './graph.js';

export function matches(graph: Graph, text: string, pattern: string): string {
  return graph.op('RegexFullMatch', [text], { pattern });
}

/** The text where it matches, and else `standIn`. Cast fails on text that is no number, whichever rows are used later. */
export function onlyMatching(graph: Graph, text: string, pattern: string, standIn: string): string {
  return graph.where(matches(graph, text, pattern), text, graph.strings([standIn]));
}

/** The first `count` pieces between delimiters, or without one between runs of spaces. Those that a row lacks are empty, or 0. */
export function split(graph: Graph, text: string, count: number, delimiter?: string): string[] {
  // The number of pieces is that of the longest row, so each gets enough to spare.
  const padding = delimiter === undefined ? ' 0' : delimiter;
  const padded = graph.op('StringConcat', [text, graph.strings([padding.repeat(count)])]);
  const pieces = graph.op('StringSplit', [padded], delimiter === undefined ? {} : { delimiter });
  return Array.from({ length: count }, (_, i) => graph.op('Gather', [pieces, graph.integer(i)], { axis: 2 }));
}

/** For text that has `old` at most `times` times. It ends with `by` as often as it falls short of that. */
export function replace(graph: Graph, text: string, old: string, by: string, times: number): string {
  return split(graph, text, times + 1, old).reduce((joined, piece) =>
    graph.op('StringConcat', [by ? graph.op('StringConcat', [joined, graph.strings([by])]) : joined, piece]),
  );
}

/** The numbers between the separators, and 0 for those that a row lacks. */
export function fieldsIn(graph: Graph, text: string, separators: string[], count: number): string[] {
  const spaced = separators.reduce((replaced, separator) => replace(graph, replaced, separator, ' ', count), text);
  return split(graph, spaced, count);
}

/**
 * Fails the run where text has a digit but gave no value, since Braise itself knows more spellings and may have read it.
 * ONNX has no operator for that, so it is an index out of range, in a node whose name says what is wrong.
 */
export function requireRead(graph: Graph, text: string, value: string, column: string): string {
  const isLost = graph.op('And', [
    matches(graph, text, String.raw`(?is).*\d.*|\s*[+-]?inf(inity)?\s*`),
    graph.op('IsNaN', [value]),
  ]);
  const name = `The column "${column}" has a value in a spelling that this graph cannot read`;
  return graph.op('Add', [value, graph.op('Gather', [graph.doubles([0]), graph.cast(isLost, 'int64')], {}, name)]);
}

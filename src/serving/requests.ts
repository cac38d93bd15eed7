import { BraiseError, messageOf } from '../base/errors.js';
import { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import { MAX_NESTING } from '../connectors/files/limits.js';
import type { Row } from '../data/dataframe.js';
import type { Extras } from '../model/extras.js';

export interface ScoreRequest extends Extras {
  rows: readonly Row[];
  /** Rows that the transformer sees ahead of the others, and that are not scored. */
  history?: readonly Row[];
  /** How many items to recommend to each user. */
  top?: number;
  /** For a model of events: the moment to score at. */
  asOf?: Date;
}

type Choices = Omit<ScoreRequest, 'rows' | 'history'>;

function isTooDeep(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isTooDeep(inner, levels - 1));
}

/** `what` names the list: rows, or history. */
export function checkRows(rows: unknown, what: 'rows' | 'history'): readonly Row[] {
  if (!Array.isArray(rows)) throw new BraiseError(`"${what}" must be an array of rows, each an object: [{ … }].`);
  rows.forEach((row: unknown, at) => {
    const name = (): string => `Row ${at + 1}${what === 'history' ? ' of the history' : ''}`;
    if (typeof row !== 'object' || row === null || Array.isArray(row))
      throw new BraiseError(`${name()} is not an object. Give each row as { "column": value, … }.`);
    const deep = Object.keys(row).find((key) => isTooDeep((row as Row)[key], MAX_NESTING));
    if (deep !== undefined)
      throw new BraiseError(
        `${name()} is nested deeper than ${MAX_NESTING} levels in the column "${deep}". Flatten it.`,
      );
  });
  return rows as Row[];
}

/** Takes them as the command line does. `true` asks for all effects, and `false` or null for nothing. */
export function checkChoices({ explain, interval, top, asOf }: { [Key in keyof Choices]?: unknown }): Choices {
  const read = <Key extends 'score.explain' | 'score.interval' | 'score.top' | 'score.asOf'>(
    key: Key,
    value: unknown,
  ) => {
    if ((value ?? false) === false) return undefined;
    try {
      return setting(new ConfigProperties({ [key]: typeof value === 'string' ? value : JSON.stringify(value) }), key);
    } catch (error) {
      throw new BraiseError(messageOf(error).replace('score.', ''));
    }
  };
  const moments = read('score.asOf', asOf instanceof Date ? asOf.toJSON() : asOf);
  if (moments && moments.length > 1) throw new BraiseError('"asOf" takes one moment. Send a request for each.');
  return {
    asOf: moments?.[0],
    explain: read('score.explain', explain === true ? 'all' : explain),
    interval: read('score.interval', interval),
    top: read('score.top', top),
  };
}

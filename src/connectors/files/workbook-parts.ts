// What a workbook holds besides one sheet of values, which is all that Braise writes.
import type { WorkBook } from '@e965/xlsx';
import { listNames } from '../../base/text.js';

const SHEET = /^xl\/worksheets\/[^/]+\.xml$/;
const STYLES = 'xl/styles.xml';

/** By the names of the files in a workbook. */
const WORK_IN_FILES = {
  'its charts or pictures': /^xl\/(charts|chartsheets|media)\//,
  'its pivot tables': /^xl\/pivotTables\//,
  'its comments': /^xl\/(comments|threadedComments)/,
};
/** By the elements of a sheet. */
const WORK_IN_SHEETS = { 'its formulas': /<(\w+:)?f[ >/]/ };
const LOOKS_IN_SHEETS = {
  'its merged cells': /<(\w+:)?mergeCell /,
  'its links': /<(\w+:)?hyperlink /,
  'its rules for cells': /<(\w+:)?(conditionalFormatting|dataValidation) /,
};
const HAS_VALUES = /<(\w+:)?(v|is|f)[ >]/;
/** Number 0 is the default font, fill or border. */
const HAS_LOOKS = /\b(font|fill|border)Id="[1-9]/;
/** Built-in formats 1 to 13 and 37 to 44 are amounts and percentages. Dates keep a format of Braise's own. */
const HAS_AMOUNT_FORMAT = /\bnumFmtId="([1-9]|1[0-3]|3[7-9]|4[0-4])"/;
const CUSTOM_AMOUNT_FORMAT = /formatCode="[^"]*(#|0\.0|0%)/;

export interface WorkbookParts {
  /** What somebody has built there. */
  work: string[];
  /** How its cells look and behave. */
  looks: string[];
}

const found = (patterns: Record<string, RegExp>, texts: string[]): string[] =>
  Object.entries(patterns).flatMap(([part, pattern]) => (texts.some((text) => pattern.test(text)) ? [part] : []));

function hasStyles(styles: string): boolean {
  const cells = /<(?:\w+:)?cellXfs.*cellXfs>/s.exec(styles)?.[0] ?? '';
  return HAS_LOOKS.test(cells) || HAS_AMOUNT_FORMAT.test(cells) || CUSTOM_AMOUNT_FORMAT.test(styles);
}

/** The workbook must have been read with `bookFiles`. */
export function partsOf(workbook: WorkBook): WorkbookParts {
  const { files = {} } = workbook as { files?: Record<string, { content?: Uint8Array } | undefined> };
  const textOf = (name: string): string => Buffer.from(files[name]?.content ?? []).toString('latin1');
  const names = Object.keys(files);
  const sheets = names.filter((name) => SHEET.test(name)).map(textOf);
  const filled = sheets.filter((sheet) => HAS_VALUES.test(sheet)).length;
  return {
    work: [
      ...(filled > 1 ? [`all but one of the sheets ${listNames(workbook.SheetNames, 5)}`] : []),
      ...found(WORK_IN_SHEETS, sheets),
      ...found(WORK_IN_FILES, names),
    ],
    looks: [...(hasStyles(textOf(STYLES)) ? ['its styles'] : []), ...found(LOOKS_IN_SHEETS, sheets)],
  };
}

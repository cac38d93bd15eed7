// The workbook that a write is about to replace.
import { BraiseError } from '../../base/errors.js';
import { partsOf } from './workbook-parts.js';
import { readWorkbook } from './xlsx-reader.js';

/**
 * Gives the name of its sheet, for the new one to keep. Whoever has added sheets or formulas to an output does not expect
 * the next run to wipe them, so such a workbook is refused.
 */
export async function sheetToReplace(path: string, shown: string): Promise<string | undefined> {
  const workbook = await readWorkbook(path, 1).catch((error: unknown) => {
    // What is no workbook has no sheets to lose.
    if (error instanceof BraiseError) return undefined;
    throw error;
  });
  if (!workbook) return undefined;
  const { work } = partsOf(workbook);
  if (work.length > 0)
    throw new BraiseError(
      `Saving over ${shown} would lose ${work.join(' and ')}. It is left as it is. Give --out another place, or remove that file.`,
    );
  return workbook.SheetNames.find((name) => workbook.Sheets[name]['!ref']);
}

import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';

export const handleInvalid = z.enum(['keep', 'error']).default('keep');

/** For a stage whose `handleInvalid` is `error`. `what` is the value, such as "a blank". */
export function invalidValue(who: string, what: string, column: string): BraiseError {
  return new BraiseError(`${who} met ${what} in "${column}". Set handleInvalid to "keep" to accept it.`);
}

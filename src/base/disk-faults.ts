import { errorCode } from './errors.js';

const DISK_FULL = 'The disk is full';

/** Puts the remedy around `text`, the error's message, if the error is a disk's that trying again cannot mend. */
export function explainDiskFault(error: unknown, text: string): string | undefined {
  // A child process's failure has been explained by the time that the command reports it.
  if (text.includes(DISK_FULL)) return text;
  const code = errorCode(error) ?? '';
  if (['ENOSPC', 'EDQUOT'].includes(code) || /No space left on device/i.test(text))
    return `${DISK_FULL} (${text}). Free some space, for one with "braise gc", and run the command again.`;
  // Sockets give EACCES too, but no path.
  if (['EACCES', 'EROFS'].includes(code) && error instanceof Error && 'path' in error)
    return `A file or folder is read-only or closed to this user (${text}). Change its permissions, or use another folder.`;
  return undefined;
}

// What workflows and activities see of signatures. The checking is done before, in workers/signer.ts.

/** Stands in for a payload that the home's key has not signed. */
export const UNSIGNED = { unsigned: true } as const;

export function isUnsigned(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'unsigned' in value;
}

export interface Signed {
  /** `PURPOSE:CODE`. An input from before there were signatures is given its purpose alone. */
  signature?: string;
}

/** For a run's input, that is its task. */
export function purposeOf({ signature }: Signed): string | undefined {
  return signature?.split(':')[0];
}

/** A person's answer to one question of one run, so that it cannot be used for another. */
export interface SignedAnswer extends Signed {
  answer: 'approve' | 'reject';
  workflowId: string;
  question: string;
  note?: string;
}

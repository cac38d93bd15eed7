import * as z from 'zod';
import { hashBytes } from '../base/hash.js';
import type { Store } from '../store/store.js';

/** What a run's checks and its gate saw. It is too long for history, and stays as long as the run's record. */
export class Evidence<Parts> {
  constructor(
    private readonly store: Store,
    private readonly workflowId: string,
  ) {}

  private key(part: string): string {
    return `evidence/${hashBytes(this.workflowId)}/${part}.json`;
  }

  write<Part extends keyof Parts & string>(part: Part, content: Parts[Part]): Promise<void> {
    return this.store.writeDocument(this.key(part), { content }, 'hint');
  }

  async read<Part extends keyof Parts & string>(part: Part): Promise<Parts[Part] | undefined> {
    return (await this.store.readHint(this.key(part), z.object({ content: z.custom<Parts[Part]>() })))?.content;
  }
}

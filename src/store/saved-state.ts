import { hashBytes } from '../base/hash.js';
import type { StateSlot } from '../data/dataframe.js';
import type { Store } from './store.js';
import { decodeValue, encodeValue } from './values.js';

const HASH_LENGTH = 32;

/**
 * State under `folder`. Each attempt writes its own key and the latest attempt's wins, so one that lingers on after
 * its time changes nothing. Damaged state counts as none.
 */
export function stateSlot({ backend }: Store, folder: string, attempt: number): StateSlot {
  const attemptsSaved = async (): Promise<number[]> =>
    (await backend.keys(folder)).flatMap((key) => /\/(\d+)$/.exec(key)?.[1] ?? []).map(Number);
  return {
    async save(value) {
      const bytes = encodeValue(value, 'the state');
      await backend.write(`${folder}/${attempt}`, Buffer.concat([Buffer.from(hashBytes(bytes)), bytes]));
      for (const older of await attemptsSaved()) if (older < attempt) await backend.remove(`${folder}/${older}`);
    },
    async restore() {
      const stored = await backend.read(`${folder}/${Math.max(0, ...(await attemptsSaved()))}`);
      if (!stored) return undefined;
      const bytes = stored.subarray(HASH_LENGTH);
      const whole = hashBytes(bytes) === stored.toString('latin1', 0, HASH_LENGTH);
      return whole ? decodeValue(bytes, 'The saved state') : undefined;
    },
  };
}

import { createHash } from 'node:crypto';

/** A stream of draws that depends on its key alone, so a night is the same however many nights are played. */
export function randomFor(...key) {
  let state = createHash('sha256').update(key.join('/')).digest().readUInt32LE();

  /** Mulberry32. */
  function uniform() {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }

  /** Both ends are included. */
  const integer = (low, high) => low + Math.floor(uniform() * (high - low + 1));

  function shuffled(values) {
    const result = [...values];
    for (let at = result.length - 1; at > 0; at--) {
      const other = integer(0, at);
      [result[at], result[other]] = [result[other], result[at]];
    }
    return result;
  }

  return {
    uniform,
    integer,
    shuffled,
    chance: (probability) => uniform() < probability,
    pick: (values) => values[integer(0, values.length - 1)],
    normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
  };
}

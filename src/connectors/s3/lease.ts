// A lock on a prefix. S3 cannot tell that a writer has died, so the lock lapses unless it is renewed.
import { setTimeout as sleep } from 'node:timers/promises';
import { randomToken } from '../../base/hash.js';
import type { Bucket } from './bucket.js';

const CLAIM = '_braise-lock-';
const RENEW_MS = 2000;
/** Others take a claim of this age for that of a dead writer. */
const LAPSE_MS = 25_000;
/** Its holder gives up earlier, so that a request which is under way lands in time. */
const HOLD_MS = 18_000;

/** Each writer puts a claim of its own, and then lists them all. Of two at once, at least one sees the other. */
export class Lease {
  private readonly key: string;
  /** When the last renewal that landed was sent. */
  private renewedAt = 0;
  private renewal?: Promise<void>;
  private timer?: NodeJS.Timeout;

  private constructor(
    private readonly bucket: Bucket,
    private readonly prefix: string,
  ) {
    this.key = prefix + CLAIM + randomToken();
  }

  static async take(bucket: Bucket, prefix: string): Promise<Lease> {
    const lease = new Lease(bucket, prefix);
    try {
      for (let tries = 1; !(await lease.claim()); tries++) {
        await bucket.remove(lease.key);
        await sleep(Math.random() * Math.min(LAPSE_MS / 5, 100 * 2 ** tries));
      }
    } catch (error) {
      await lease.release();
      throw error;
    }
    lease.keepUp();
    return lease;
  }

  private async put(): Promise<void> {
    const sentAt = Date.now();
    await this.bucket.write(this.key, new Date(sentAt).toISOString());
    this.renewedAt = sentAt;
  }

  /** Ages go by the service's clock, which this writer's own claim shows. */
  private async claim(): Promise<boolean> {
    await this.put();
    const claims = await this.bucket.list(this.prefix + CLAIM);
    const now = claims.find(({ key }) => key === this.key)?.modified ?? 0;
    const others = claims.filter(({ key }) => key !== this.key);
    if (others.some(({ modified }) => now - modified < LAPSE_MS)) return false;
    await Promise.all(others.map(({ key }) => this.bucket.remove(key)));
    return true;
  }

  private get hasLapsed(): boolean {
    return Date.now() - this.renewedAt > HOLD_MS;
  }

  private keepUp(): void {
    const renew = (): void => {
      if (this.renewal || this.hasLapsed) return;
      // A renewal that fails is tried again at the next turn.
      this.renewal = this.put()
        .catch(() => undefined)
        .finally(() => (this.renewal = undefined));
    };
    renew();
    this.timer = setInterval(renew, RENEW_MS);
  }

  /** For just before each change. A process that was frozen must not go on as if it had the lock. */
  require(): void {
    if (this.hasLapsed)
      throw new Error(`The save to ${this.bucket.address(this.prefix)} stood still for so long that it lost its lock.`);
  }

  /** A claim that cannot be removed lapses by itself. */
  async release(): Promise<void> {
    clearInterval(this.timer);
    await this.renewal;
    await this.bucket.remove(this.key).catch(() => undefined);
  }
}
